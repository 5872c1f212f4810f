-- Remove the keys, indexes and policies that change
drop index records."customers._terms.index";
alter table records."customers" drop "_terms";

-- Rename
alter table records."customers" rename "name" to "title";
call typestate.rename_field('customers', 'name', 'title');

-- Add columns
alter table records."orders" add "currency" text;

-- Carry the data over
update records."orders" set
  "currency" = 'EUR',
  version = version + 1;

-- Settle columns
alter table records."orders" alter "currency" set not null;

-- Add keys, indexes and policies
alter table records."customers" add "_terms" bigint[] generated always as (typestate.terms(owner, array["title", "email"]::text[] || "tags", '{}'::text[] || "tags")) stored;
create index "customers._terms.index" on records."customers" using gin (_terms);

-- verify orders.currency: select id, to_json("currency")::text as value from records."orders"
--   fits {"minLength":3,"maxLength":3,"type":"string"}
