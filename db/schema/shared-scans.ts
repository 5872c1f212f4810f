/**
 * As `event-scans.ts`, for a team's or the service's events. These only say where to look: the
 * policy judges each event as it is fetched.
 */
export const SHARED_SCANS = `
  -- A team is a writer's marker as a user is, so its long transaction delays only its own feed.
  create function typestate.settled_event_id(whose uuid) returns bigint language plpgsql as $$
  declare
    ceiling bigint;
  begin
    if pg_is_in_recovery() then return null; end if; -- A standby cannot see the markers.
    select last_value into ceiling from typestate.event_ids;
    select least(ceiling, min(marker - typestate.marker_of(whose))) into ceiling
      from pg_locks, lateral (select classid::bigint << 32 | objid::bigint) key(marker)
      where locktype = 'advisory' and mode = 'ShareLock' and objsubid = 1
        and database = (select oid from pg_database where datname = current_database())
        and marker >> 48 = typestate.marker_of(whose) >> 48;
    return (select typestate.last_event_id(whose, ceiling));
  end $$;
  create or replace function typestate.settled_event_id() returns bigint language sql
    return typestate.settled_event_id(typestate.user_id());

  -- The newest of an owner's events that names this title.
  create function typestate.last_event_for(whose uuid, title text) returns bigint
    language plpgsql stable security definer set search_path = pg_catalog set enable_sort = off as $$
  begin
    return (
      select max(id) from unnest('{false,true}'::boolean[]) kind, lateral (
        select id from typestate.events_by_reader where (owner, reader, deletes) = (whose, title, kind) order by id desc limit 1
      ) branch
    );
  end $$;

  -- The next events that name any of the titles: one ordered branch for each. The sort that merges
  -- them is then priced so high that it would be compiled.
  create function typestate.next_naming(
    whose uuid, titles text[], kinds boolean[], after bigint, settled bigint, wanted integer
  ) returns bigint[] language plpgsql stable set enable_sort = off set jit = off as $$
  begin
    if 'service' = any(titles) then
      return array(select id from typestate.events where owner = whose and id > after and id <= settled order by id limit wanted);
    end if;
    return array(
      select distinct id from unnest(titles) title, unnest(kinds) kind, lateral (
        select id from typestate.events_by_reader
        where (owner, reader, deletes) = (whose, title, kind) and id > after and id <= settled order by id limit wanted
      ) branch order by id limit wanted
    );
  end $$;

  -- The first of these events that are of a wanted type, and that the caller may read.
  create function typestate.first_readable(whose uuid, ids bigint[], starts text[], wanted integer) returns bigint[]
    language plpgsql stable as $$
  begin
    return array(
      select event from unnest(ids) event, lateral (
        select from typestate.events
        where owner = whose and id = event and readers is not null and type || '.' ^@ any(starts)
          and typestate.may_read_event(owner, type, "recordId", readers) offset 0
      ) readable limit wanted
    );
  end $$;

  -- Once it has passed over more events than it has patience for, it stops, and says how far it came.
  create function typestate.walk_feed(
    whose uuid, after bigint, settled bigint, starts text[], wanted integer, patience integer,
    out ids bigint[], out reached bigint
  ) language plpgsql stable security definer set search_path = pg_catalog set enable_seqscan = off as $$
  declare
    stride integer := wanted;
    met integer := 0;
    named bigint[];
  begin
    ids := '{}';
    while met - cardinality(ids) < patience loop
      named := typestate.next_naming(whose, typestate.titles_among(whose), '{false,true}', after, settled, stride);
      ids := ids || typestate.first_readable(whose, named, starts, wanted - cardinality(ids));
      if cardinality(ids) = wanted or cardinality(named) < stride then return; end if;
      after := named[stride];
      met := met + stride;
      stride := greatest(stride, least(stride * 2, patience / 2));
    end loop;
    reached := after;
  end $$;

  -- The same events, found from the records that the caller can read and from those since deleted.
  -- Null if the deletions are too many. One that is not settled yet has earlier events that are.
  create function typestate.events_of(
    records uuid[], most_deletions integer, whose uuid, after bigint, settled bigint, starts text[], wanted integer
  ) returns bigint[] language plpgsql stable security definer
    set search_path = pg_catalog set enable_seqscan = off set enable_sort = off set jit = off as $$
  declare
    titles text[] := typestate.titles_among(whose);
    deletions bigint[] := typestate.next_naming(whose, titles, '{true}', after, 9223372036854775807, most_deletions + 1);
  begin
    if cardinality(deletions) > most_deletions then return null; end if;
    records := records || array(
      select (select "recordId" from typestate.events where owner = whose and id = deletion) from unnest(deletions) deletion);
    return array(
      select id from (select distinct unnest(records)) subjects(record_id), lateral (
        select id, owner from typestate.events
        where "recordId" = record_id and id > after and id <= settled and readers && titles and type || '.' ^@ any(starts)
        order by id limit wanted
      ) branch where owner = whose order by id limit wanted
    );
  end $$;

  -- A replica's titles may be out of date, so only those count that the instance knows of too.
  create function typestate.titles_among(whose uuid, known text[]) returns text[] language sql stable
    return array(select unnest(typestate.titles_among(whose)) intersect select unnest(known));

  -- Whether the caller may read a record's history. One that is deleted has it as long as it has events.
  create function typestate.has_history(resource text, whose uuid, record_id uuid, known text[]) returns boolean
    language plpgsql stable security definer set search_path = pg_catalog set enable_sort = off as $$
  begin
    return exists (
      select from (select * from typestate.events where "recordId" = record_id order by id desc limit 1) latest
      where owner = whose and starts_with(type, resource || '.')
    ) and (typestate.readers_of(resource, whose, record_id) && typestate.titles_among(whose, known)) is true;
  end $$;

  create function typestate.next_in_shared_history(
    resource text, whose uuid, record_id uuid, known text[], after bigint, wanted integer
  ) returns tid[] language plpgsql stable security definer set search_path = pg_catalog set enable_sort = off as $$
  declare
    titles text[] := typestate.titles_among(whose, known);
  begin
    if not typestate.has_history(resource, whose, record_id, known) then return '{}'; end if;
    return array(
      select ctid from typestate.events where "recordId" = record_id and id > after and readers && titles order by id limit wanted
    );
  end $$;

  create or replace function typestate.history_start(resource text, record_id uuid) returns bigint
    language plpgsql stable security definer set search_path = pg_catalog set enable_sort = off as $$
  begin
    return (
      select case when owner = typestate.user_id() then 0 else
        (select since from typestate.assignments where "recordId" = record_id and assignee = typestate.user_id()) end
      from (select owner, type, readers from typestate.events where "recordId" = record_id order by id desc limit 1) latest
      where starts_with(type, resource || '.') and readers is null
    );
  end $$;
`
