/**
 * State data is JSON, which no column's type holds to its schema. Each `as_…` gives a JSON value as
 * one kind of field, or null where src/schema/formats.ts would not take it for one. None can fail, so
 * a row that does not fit breaks no list and no write. Generated columns call them: their results must last.
 */
export const DATA_AND_KEYS: string = `
  create function typestate.as_text(jsonb) returns text language sql immutable parallel safe
    return case when jsonb_typeof($1) = 'string' then $1 #>> '{}' end;

  create function typestate.as_boolean(jsonb) returns boolean language sql immutable parallel safe
    return case when jsonb_typeof($1) = 'boolean' then $1::boolean end;

  create function typestate.as_number(jsonb) returns double precision language sql immutable parallel safe
    return case when jsonb_typeof($1) <> 'number' then null
      when abs($1::numeric) < 2.5e-324 then 0
      when abs($1::numeric) <= 1.7976931348623157e308 then $1::double precision end;

  create function typestate.as_integer(jsonb) returns bigint language sql immutable parallel safe
    return case when abs(typestate.as_number($1)) <= 9007199254740991 and typestate.as_number($1) = trunc(typestate.as_number($1))
      then typestate.as_number($1)::bigint end;

  create function typestate.as_decimal(jsonb) returns numeric language sql immutable parallel safe
    return case when typestate.as_text($1) ~ '^-?[0-9]{1,100}([.][0-9]{1,100})?$' then ($1 #>> '{}')::numeric end;

  create function typestate.as_uuid(jsonb) returns uuid language sql immutable parallel safe
    return case when typestate.as_text($1) ~ '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$' then ($1 #>> '{}')::uuid end;

  create function typestate.as_date(jsonb) returns date language plpgsql immutable strict parallel safe as $$
  declare
    given text := typestate.as_text($1);
    reached date;
  begin
    if given !~ '^(?!0000)[0-9]{4}-(0[1-9]|1[0-2])-[0-9]{2}$' then return null; end if;
    reached := make_date(left(given, 4)::integer, substr(given, 6, 2)::integer, 1) + right(given, 2)::integer - 1;
    return case when date_part('day', reached) = right(given, 2)::integer then reached end;
  end $$;

  -- A cast would refuse an offset past 15:59, and round where JavaScript cuts off.
  create function typestate.as_timestamp(jsonb) returns timestamptz language plpgsql immutable strict parallel safe as $$
  declare
    given text := typestate.as_text($1);
    zone text := case when right(given, 1) in ('Z', 'z') then right(given, 1) else right(given, 6) end;
    utc timestamp;
  begin
    if substr(given, 11) !~ '^[Tt]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,9})?([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$' then
      return null;
    end if;
    utc := typestate.as_date(to_jsonb(left(given, 10))) + substr(left(given, -length(zone)), 12, 12)::time;
    if length(zone) > 1 then utc := utc - zone::interval; end if;
    return case when date_part('year', utc) between 1 and 9999 then utc at time zone interval '0' end;
  end $$;

  -- The columns of a key that ignores case are not all fields, so the key is also given in words.
  create procedure typestate.refuse_alike(resource text, key text, variadic columns text[]) language plpgsql as $$
  begin
    call typestate.refuse_duplicates(resource, variadic columns);
  exception when raise_exception then
    raise '%', replace(sqlerrm, array_to_string(columns, ' and '), key || ', once case is ignored');
  end $$;
`
