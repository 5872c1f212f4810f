import { SERVICE_ID } from '../../src/access/principals.ts'
import { NEXT_BATCH } from './batches.ts'

/**
 * Copies. A record is kept in its table, and again in its events, in its effects' jobs and in the stored
 * answers to idempotent requests. The view `typestate.copies` is the one list of those other places, and
 * `put_copies` the one way to change them, so no procedure below knows where a copy lies.
 *
 * The procedures carry over what a change means. Whether the outcome fits its schema is beyond SQL:
 * `refit` asks db/migrations/refit.ts to see to that before the commit.
 */
export const COPIES = String.raw`${NEXT_BATCH}
  -- For a custom route's answer: where it holds records, and what its other values may come from.
  alter table typestate.idempotency_keys add paths jsonb, add sources text[] not null default '{}';

  create function typestate.is_record(jsonb) returns boolean language sql immutable
    return jsonb_typeof($1) = 'object' and $1 ?& '{id,owner,created,modified,version}';

  -- The records in a stored answer, and the values outside them. A batch has a line for each result.
  create function typestate.parts_of(result text) returns table (line integer, path text[], part jsonb)
    language plpgsql immutable rows 2 as $$
  #variable_conflict use_column
  begin
    return query with recursive parts(line, path, part) as (
      select n::integer, '{}'::text[], text::jsonb
        from string_to_table(result, E'\n') with ordinality lines(text, n) where text <> ''
      union all
      select line, path || key, value from parts, lateral (
        select * from jsonb_each(case jsonb_typeof(part) when 'object' then part end)
        union all
        select (n - 1)::text, item
          from jsonb_array_elements(case jsonb_typeof(part) when 'array' then part end) with ordinality items(item, n)
      ) members where not typestate.is_record(part)
    ) select * from parts where typestate.is_record(part) or jsonb_typeof(part) in ('string', 'number', 'boolean');
  exception when data_exception then -- Such as \u0000, which is JSON but not jsonb.
    return query select 1, '{}'::text[], to_jsonb(result);
  end $$;

  -- No two records share an id. Null if the record's resource has been dropped.
  create function typestate.resource_of(copy jsonb) returns text language plpgsql stable as $$
  declare
    resource text;
    is_there boolean;
  begin
    select split_part(type, '.', 1) into resource from typestate.events where "recordId" = (copy ->> 'id')::uuid limit 1;
    if found then return resource; end if;
    -- A batch can read a record whose events have all expired.
    for resource in select typestate.resources() loop
      execute format('select exists (select from records.%I where owner = $1 and id = $2)', resource)
        into is_there using (copy ->> 'owner')::uuid, (copy ->> 'id')::uuid;
      if is_there then return resource; end if;
    end loop;
    return null;
  exception when invalid_text_representation then
    return null;
  end $$;

  create function typestate.resources() returns setof text language sql stable as $$
    select relname::text from pg_class where relnamespace = 'records'::regnamespace and relkind = 'r' and 2 = (
      select count(*) from pg_attribute
      where attrelid = pg_class.oid and attname in ('id', 'owner') and atttypid = 'uuid'::regtype)
  $$;

  -- A script may write as any UUID, so a user need have no row. Teams are known even once deleted.
  create function typestate.kind_of(owner uuid) returns text
    language plpgsql stable strict security definer set search_path = pg_catalog as $$
  begin
    return case when owner = '${SERVICE_ID}' then 'service'
      when exists (select from typestate.teams where id = owner)
        or exists (select from typestate.former_teams where id = owner) then 'team' else 'user' end;
  end $$;

  -- The holder of an answer is whoever asked: an assignee or a team's member is not whose the record is.
  create view typestate.copies as
    select split_part(type, '.', 1) collate "default" as resource, owner as holder, id as event,
      null::text as key, null::integer as line, null::text[] as path, record::jsonb as record, owner as whose,
      null::uuid as job
    from typestate.events
    union all
    select resource collate "default", owner, null, null, null, null, record::jsonb, owner, id
    from typestate.jobs where actor is not null
    union all
    select typestate.resource_of(part), owner, null, key, line, path, part,
      substring(part ->> 'owner' from '^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$')::uuid, null
    from typestate.idempotency_keys, lateral (
      select * from typestate.parts_of(result)
      where typestate.is_record(part) and (paths is null or to_jsonb(path) in (select jsonb_array_elements(paths)))
      offset 0 -- So the paths are hashed once for an answer, and not searched for each of its records.
    ) records;

  -- Whose row a copy may take values from. A former assignee must learn nothing from a user's. A shared
  -- record's replay may, since refit withdraws it unless its holder can read that row.
  create function typestate.lender(holder uuid, whose uuid) returns uuid language sql stable
    return case when holder = whose or typestate.kind_of(whose) <> 'user' then whose end;

  -- jsonb sorts its keys, and the server's fields are read off the start of a stored answer.
  create function typestate.record_text(jsonb) returns text language sql stable
    return format('{"id":%s,"owner":%s,"created":%s,"modified":%s,"version":%s%s',
      $1 -> 'id', $1 -> 'owner', $1 -> 'created', $1 -> 'modified', $1 -> 'version', ',"state":' || ($1 -> 'state')::text)
      || coalesce(',' || substr(nullif($1 - '{id,owner,created,modified,version,state}'::text[], '{}')::text, 2), '}');

  -- Each change is a path and what is to be there. One jsonb_set for each would copy the whole each time.
  create function typestate.with_changes(whole jsonb, changes jsonb, depth integer default 0) returns jsonb
    language plpgsql immutable as $$
  declare
    by_key jsonb;
  begin
    if changes is null then return whole; end if;
    if jsonb_array_length(changes -> 0 -> 'path') = depth then return changes -> 0 -> 'becomes'; end if;
    select jsonb_object_agg(key, beneath) into by_key from (
      select change -> 'path' ->> depth as key, jsonb_agg(change) as beneath from jsonb_array_elements(changes) change group by 1
    ) members;
    if jsonb_typeof(whole) = 'object' then
      return (select jsonb_object_agg(key, typestate.with_changes(value, by_key -> key, depth + 1)) from jsonb_each(whole));
    end if;
    return (select jsonb_agg(typestate.with_changes(item, by_key -> (n - 1)::text, depth + 1) order by n)
      from jsonb_array_elements(whole) with ordinality items(item, n));
  end $$;

  -- The query gives copies, each with the record that it "becomes", or null to give it up. Then
  -- neither a follower nor a retry is left to think that all is well, and an effect is kept as failed.
  create procedure typestate.put_copies(query text) language plpgsql as $$
  begin
    execute format($put$
      with changed as (
        select holder, event, job, key, line, path, becomes from (%s offset 0) copy
        where (becomes::text = record::text) is not true
      ), rewritten as (
        update typestate.events set record = typestate.record_text(becomes), owner = (becomes ->> 'owner')::uuid
          from changed where (owner, id) = (holder, event) and becomes is not null
      ), removed as (
        delete from typestate.events using changed where (owner, id) = (holder, event) and becomes is null
          returning owner, id
      ), expired as (
        insert into typestate.expired_events select owner, max(id) from removed group by owner
          on conflict (owner) do update set id = greatest(expired_events.id, excluded.id)
      ), carried as (
        update typestate.jobs set record = typestate.record_text(becomes), owner = (becomes ->> 'owner')::uuid
          from changed where id = job and becomes is not null
      ), stranded as (
        update typestate.jobs set next = null, failed = true, error = 'A migration could not make its record fit the definition.'
          from changed where id = job and becomes is null
      ), lines as (
        select holder, key, line, bool_and(becomes is not null) as is_kept,
          jsonb_agg(jsonb_build_object('path', path, 'becomes', becomes)) as changes
        from changed where key is not null group by holder, key, line
      ), answers as (
        select holder, key, bool_and(is_kept) as is_kept, jsonb_object_agg(line, changes) as by_line
        from lines group by holder, key
      )
      update typestate.idempotency_keys stored set result = (
        select string_agg(case
          when changes is null then text
          when changes -> 0 -> 'path' = '[]' then typestate.record_text(changes -> 0 -> 'becomes')
          else typestate.with_changes(text::jsonb, changes)::text
        end, E'\n' order by n)
        from string_to_table(result, E'\n') with ordinality texts(text, n), jsonb_extract_path(by_line, n::text) changes
        where is_kept
      ) from answers where (stored.owner, stored.key) = (holder, answers.key)$put$, query);
  end $$;

  -- What a file asks for may cost a copy, even if the work is left for a later start. An upgrade may not.
  create table typestate.to_refit (resource text primary key, may_remove boolean not null);
  create procedure typestate.refit(resource text) language sql as $$
    insert into typestate.to_refit
      select relname, true from pg_class where oid = format('records.%I', resource)::regclass
      on conflict (resource) do update set may_remove = true;
  $$;

  create or replace procedure typestate.rename_resource(was text, becomes text) language sql as $$
    update typestate.tokens set scopes = array(
      select regexp_replace(scope, '^' || was || ':', becomes || ':') from unnest(scopes) scope
    );
    update typestate.events set type = becomes || substr(type, length(was) + 1) where starts_with(type, was || '.');
    update typestate.jobs set resource = becomes where resource = was;
    update typestate.idempotency_keys set sources = array_replace(sources, was, becomes) where was = any(sources);
    with old as (delete from typestate.to_refit where resource = was returning may_remove)
      insert into typestate.to_refit select becomes, may_remove from old on conflict do nothing;
  $$;

  create or replace procedure typestate.rename_field(resource text, was text, becomes text) language sql as $$
    call typestate.put_copies(format('select *, record - %2$L || jsonb_build_object(%3$L, record -> %2$L) as becomes
      from typestate.copies where resource = %1$L and record ? %2$L', resource, was, becomes));
  $$;

  create procedure typestate.add_field(resource text, field text, value jsonb) language sql as $$
    call typestate.put_copies(format('select *, record || %3$L as becomes
      from typestate.copies where resource = %1$L and record ->> %2$L is null', resource, field, jsonb_build_object(field, value)));
  $$;

  -- What a route's own code made of a value cannot be traced, so the whole answer goes.
  create procedure typestate.forget_derived(resource text) language sql as $$
    update typestate.idempotency_keys set result = null where sources && array[resource, '*'];
  $$;

  create or replace procedure typestate.forget_field(resource text, field text) language sql as $$
    call typestate.forget_derived(resource);
    call typestate.put_copies(format('select *, record - %2$L as becomes
      from typestate.copies where resource = %1$L and record ? %2$L', resource, field));
  $$;

  create or replace procedure typestate.forget_resource(resource text) language sql as $$
    call typestate.forget_derived(resource);
    call typestate.put_copies(format('select *, null::jsonb as becomes
      from typestate.copies where key is not null and coalesce(resource, %1$L) = %1$L', resource));
    delete from typestate.events where starts_with(type, resource || '.');
    delete from typestate.jobs where resource = $1;
  $$;

  -- Runs a backfill over each copy as if it were the row. A change is a field and a jsonb expression,
  -- or stateData.<key> and one that is SQL's null for the states that it leaves alone.
  -- The secrets, which no copy has, are the row's. Where an expression fails, or gives another value
  -- each time, the field is marked as lost, and refit takes it from the row.
  create procedure typestate.rewrite_copies(resource text, changes text[], secrets text[] default '{}')
    language plpgsql as $outer$
  declare
    steps text;
  begin
    select string_agg(format($step$
      begin
        set local transaction_read_only = on; -- Or a copy would use up a sequence's numbers.
        for _try in 1..%4$s loop
          select (%3$s), (%3$s) into _value, _again from jsonb_populate_record(null::records.%1$I, _seen) %1$I;
          exit when _value is distinct from _again;
        end loop;
        -- The data of a state that the row has left cannot come from the row.
        if _value is distinct from _again and _row is not null and (%2$L !~ '^stateData\M' or _seen -> 'state' = _row -> 'state') then
          _value := _lost;
        end if;
      exception
        when lock_not_available or deadlock_detected then raise;
        when others then _value := _lost;
      end;
      _copy := jsonb_set_lax(_copy, string_to_array(%2$L, '.'), _value, true,
        case when strpos(%2$L, '.') > 0 then 'return_target' else 'use_json_null' end);$step$, resource, changes[n][1], changes[n][2],
      -- A toss of a coin agrees with the next one half of the time.
      case when changes[n][2] ~* '\mrandom\s*\(' then 64 else 1 end), '')
    into steps from generate_subscripts(changes, 1) n;

    -- A function, so that each expression is planned once.
    execute format('create function typestate.rewritten(_copy jsonb, _row jsonb) returns jsonb language plpgsql as %L', format($body$
      #variable_conflict use_column
      declare
        _lost jsonb := '{"typestate.lost": true}';
        _seen jsonb := _copy || coalesce((select jsonb_object_agg(key, _row -> key) from (
          select key from jsonb_each(_copy) where value = _lost union select unnest(%L::text[])) lacking), '{}');
        _value jsonb;
        _again jsonb;
      begin
        if _seen -> 'stateData' @? '$.*."typestate.lost"' then
          _seen := jsonb_set(_seen, '{stateData}', (
            select jsonb_object_agg(key, case
              when value <> _lost then value when _row -> 'state' = _seen -> 'state' then _row -> 'stateData' -> key end)
            from jsonb_each(_seen -> 'stateData')));
        end if;
        %s
        return _copy;
      end$body$, secrets, steps));
    call typestate.put_copies(format($query$
      select *, typestate.rewritten(record,
        (select to_jsonb(_row) from records.%1$I _row where (owner, id)
          = (typestate.lender(copies.holder, copies.whose), (copies.record ->> 'id')::uuid))) as becomes
      from typestate.copies where resource = %1$L$query$, resource));
    drop function typestate.rewritten;
    call typestate.refit(resource);
  end $outer$;

  -- The key's own error would name a hash of the value. This names no value, as it may be a secret.
  create procedure typestate.refuse_duplicates(resource text, variadic fields text[]) language plpgsql as $$
  declare
    columns text := (select string_agg(quote_ident(field), ', ') from unnest(fields) field);
    examples text;
    total bigint;
  begin
    execute format($query$
      select string_agg(ids, '; '), max(total) from (
        select array_to_string((array_agg(id order by id))[:5], ', ')
          || case when count(*) > 5 then format(' and %%s more', count(*) - 5) else '' end as ids, count(*) over () as total
        from records.%1$I where row(%2$s) is not null group by owner, %2$s having count(*) > 1 order by 1 limit 10
      ) duplicates$query$, resource, columns) into examples, total;
    if total is not null then
      raise 'Some % of one owner have the same %: %.', resource, array_to_string(fields, ' and '),
        examples || case when total > 10 then format('; and %s more such groups', total - 10) else '' end;
    end if;
  end $$;

  -- From here on, what was stored before this migration. A key in quotes is the key without them.
  update typestate.idempotency_keys quoted set key = substring(key from '^"(.+)"$') where key ~ '^".+"$'
    and not exists (select from typestate.idempotency_keys
      where owner = quoted.owner and key = substring(quoted.key from '^"(.+)"$'));

  -- Any answer but records, a token, a user or an import's report is a custom route's, of unknown needs.
  update typestate.idempotency_keys set sources = '{*}'
    where exists (select from typestate.parts_of(result) where not typestate.is_record(part))
      and result !~ '^\{"created":\d+,"skipped":\d+,"failed":\['
      and not exists (select from (select id from typestate.tokens union all select id from typestate.users) accounts
        where id = substring(result from '^\{"id":"([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})","name":')::uuid);
  update typestate.idempotency_keys set result = null
    where sources = '{*}' and created < (select max(applied) from typestate.migrations);
  call typestate.put_copies('select *, null::jsonb as becomes from typestate.copies where key is not null and resource is null');
  insert into typestate.to_refit select typestate.resources(), false;
`

/** Whoever reads the copies runs this first. The planner overrates them, and would compile each query. */
export const BEFORE_READING_COPIES = 'set local jit = off'
