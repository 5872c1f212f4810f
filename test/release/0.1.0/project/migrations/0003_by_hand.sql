-- Written by hand.
create index customers_by_domain on records.customers (split_part(email, '@', 2));
create view records.big_spenders as select * from records.customers where spent > 100;
create function records.band(cents bigint) returns text language plpgsql immutable as $$
begin
  return case when cents > 100 then 'big' else 'small' end;
end;
$$;
do $$ begin
  update records.customers set title = trim(title);
end $$;
