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

  -- Where the rows are that seem to name the transaction's user, or null if there are more than so many.
  -- The policies then judge each row. It is written out for each index, so that its plans are kept.
  create procedure typestate.settle_naming() language plpgsql set search_path = pg_catalog as $outer$
  declare
    body text := format($body$
      #variable_conflict use_column
      declare
        _entry bigint[] := typestate.named(_whose, array[typestate.user_id()]);
        _places tid[];
      begin
        if not typestate.is_inside(_whose) then return '{}'; end if;
        %s
        return case when cardinality(_places) <= _most then _places end;
      end $body$, (
      select string_agg(format('if _index = %L then _places := array(select ctid from %s where %s @> _entry and %s limit _most + 1); end if;',
        relname, indrelid::regclass, pg_get_expr(indexprs, indrelid), pg_get_expr(indpred, indrelid)), ' ' order by relname)
      from pg_index join pg_class on pg_class.oid = indexrelid
        join pg_depend on (classid, objid, refclassid) = ('pg_class'::regclass, indexrelid, 'pg_proc'::regclass)
      where refobjid = 'typestate.named'::regproc and relnamespace = 'records'::regnamespace and indpred is not null));
  begin
    if exists (select from pg_proc where oid = to_regproc('typestate.rows_naming_caller') and prosrc = body) then return; end if;
    execute format('create or replace function typestate.rows_naming_caller(_index text, _whose uuid, _most integer) returns tid[]
      language plpgsql stable security definer set search_path = pg_catalog set plan_cache_mode = force_generic_plan
      set enable_seqscan = off set enable_indexscan = off as %L', body);
  end $outer$;
`
