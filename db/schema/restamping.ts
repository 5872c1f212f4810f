/**
 * Today's rules bind yesterday's events. A migration stores each rule for reading as an expression
 * over a row (db/access/readers.ts), and `settle_readers`, once the copies fit again, stamps anew the
 * events that it may have changed for.
 */
export const RESTAMPING = String.raw`
  create table typestate.reader_rules (resource text primary key, readers text not null);
  create table typestate.to_restamp (resource text primary key);

  create procedure typestate.forget_readers(resource text) language sql as $$
    delete from typestate.reader_rules where resource = $1;
    insert into typestate.to_restamp values ($1) on conflict do nothing;
  $$;
  create procedure typestate.set_readers(resource text, readers text) language sql as $$
    call typestate.forget_readers($1);
    insert into typestate.reader_rules values ($1, $2);
  $$;

  -- So that no procedure that changes a copy, nor a migration written by hand, has to think of it.
  create function typestate.note_changed_event() returns trigger
    language plpgsql security definer set search_path = pg_catalog as $$
  begin
    insert into typestate.to_restamp values (split_part(new.type, '.', 1)) on conflict do nothing;
    return null;
  end $$;
  create trigger note_changed_event after update of owner, type, record on typestate.events for each row
    when (old.readers is not null or old.owner <> new.owner) execute function typestate.note_changed_event();

  -- A title, and those that admit everybody who has it.
  create function typestate.and_wider(title text) returns text[] language sql immutable
    return array[title, split_part(title, '.', 1) || '.anyone',
      case when title !~ '\.anyone$' then split_part(title, '.', 1) || '.members' end];

  -- A parent's readers when one of its children's events happened, or without an event, at present.
  create function typestate.readers_before(resource text, whose uuid, record_id uuid, event bigint, stamp text[])
    returns text[] language plpgsql stable as $$
  declare
    nearest text[];
  begin
    if event is null then return typestate.readers_of(resource, whose, record_id); end if;
    select readers into nearest from typestate.events where "recordId" = record_id and id < event order by id desc limit 1;
    if found then return nearest; end if;
    select readers into nearest from typestate.events where "recordId" = record_id and id > event order by id limit 1;
    if not found then return typestate.readers_of(resource, whose, record_id); end if;
    -- That version has expired, and the next may be open to more. So nobody is added on its word alone.
    -- What was a user's own has no stamp to go by, and has just been handed to the members.
    stamp := coalesce(stamp, '{team.members,service.members}');
    return array(
      select distinct title from unnest(nearest || stamp) title
      where typestate.and_wider(title) && nearest and typestate.and_wider(title) && stamp order by 1
    );
  end $$;

  create procedure typestate.restamp(resource text) language plpgsql as $outer$
  declare
    rule text := (select readers from typestate.reader_rules where reader_rules.resource = restamp.resource);
    -- All that a rule can look at.
    columns text := (
      select string_agg(format('%I %s', attname, format_type(atttypid, null)), ', ') from pg_attribute
      where attrelid = to_regclass(format('records.%I', resource)) and not attisdropped
        and (atttypid in ('uuid'::regtype, 'uuid[]'::regtype) or attname in ('state', 'stateData')));
  begin
    if rule is null then
      update typestate.events set readers = null where readers is not null and starts_with(type, resource || '.');
      return;
    end if;
    execute format($restamp$
      with stamped as materialized (
        select _owner, _event, _record_id, _assignee, _stamp, case when _owner in (select id from typestate.teams union all select id from typestate.former_teams)
          then (select %s from json_to_record(_record::json) _row(%s)) end as _becomes
        from (select owner, id, "recordId", assignee, readers, record from typestate.events where starts_with(type, %L))
          _events(_owner, _event, _record_id, _assignee, _stamp, _record)
      ), unassigned as (
        delete from typestate.assignments
          where "recordId" in (select _record_id from stamped where _becomes is not null and _assignee is not null)
      )
      update typestate.events set readers = _becomes, assignee = case when _becomes is null then assignee end
        from stamped where (owner, id) = (_owner, _event)
          and (_becomes is distinct from _stamp or _becomes is not null and _assignee is not null)$restamp$,
      rule, columns, resource || '.');
  end $outer$;

  create procedure typestate.settle_readers() language plpgsql as $outer$
  declare
    stale text;
  begin
    if not exists (select from typestate.to_restamp) then return; end if;
    call typestate.begin_indexing_readers();
    -- Its statements are planned once, and as it is only text, it keeps no column from being changed.
    execute format(
      'create or replace function typestate.readers_of_row(_resource text, _owner uuid, _id uuid) returns text[] language plpgsql stable as %L',
      format(E'#variable_conflict use_column\ndeclare _event bigint; _stamp text[];\nbegin\n%s\nreturn null;\nend', (
        select string_agg(format('if _resource = %L then return %s; end if;', resource, case
          when readers ~ '^''[^'']*''::text[[]]$' then readers -- The same for every row, so none is looked up.
          else format('(select %s from records.%I where owner = _owner and id = _id)', readers, resource)
        end), E'\n' order by resource) from typestate.reader_rules)));

    -- Each after its parents, whose new stamps it takes over.
    for stale in
      with recursive affected(resource, depth) as (
        select resource, 0 from typestate.to_restamp
        union
        select child.resource, depth + 1 from affected parent
          join typestate.reader_rules child on strpos(readers, format('readers_before(%L', parent.resource)) > 0
      ) select resource from affected group by resource order by max(depth), resource
    loop
      call typestate.restamp(stale);
    end loop;
    delete from typestate.to_restamp;
  end $outer$;
`
