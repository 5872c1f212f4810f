import { SERVICE_ID } from '../../src/access/principals.ts'

/**
 * A list of users that a rule reads has a GIN index. As with search, its entries are salted with the
 * owner, and it is asked from outside the policy, where alone PostgreSQL will use it.
 */
export const NAMING = `
  create function typestate.named(owner uuid, users uuid[]) returns bigint[]
    language plpgsql immutable strict parallel safe as $$
  declare
    salt bigint := uuid_hash_extended(owner, 0);
    entries bigint[] := '{}';
    person uuid;
  begin
    foreach person in array users loop entries := entries || uuid_hash_extended(person, salt); end loop;
    return entries;
  end $$;

  -- Where the rows are whose field seems to name the transaction's user, or null if there are more than
  -- so many. The policies then judge each row. The states are the index's own, or null for all.
  create function typestate.rows_naming_caller(resource text, field text, states text[], whose uuid, most integer)
    returns tid[] language plpgsql stable security definer
    set search_path = pg_catalog set enable_seqscan = off set enable_indexscan = off as $$
  declare
    places tid[];
  begin
    if (whose = typestate.team_id() and typestate.caller_is('team.members') or whose = '${SERVICE_ID}') is not true then
      return '{}';
    end if;
    execute format('select array(select ctid from records.%I where typestate.named(owner, %2$I) @> $1 and %2$I <> ''{}'' %3$s limit $2 + 1)',
        resource, field, case when states is not null then 'and (state = any($3))' end)
      into places using typestate.named(whose, array[typestate.user_id()]), most, states;
    return case when cardinality(places) <= most then places end;
  end $$;
`
