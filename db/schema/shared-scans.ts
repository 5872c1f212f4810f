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
    return (select id from typestate.events_by_reader where owner = whose and reader = title order by id desc limit 1);
  end $$;

  -- The next events that name any of the titles: one ordered branch for each. The sort that merges
  -- them is then priced so high that it would be compiled.
  create function typestate.next_naming(whose uuid, titles text[], after bigint, settled bigint, wanted integer)
    returns bigint[] language plpgsql stable set enable_sort = off set jit = off as $$
  begin
    if 'service' = any(titles) then
      return array(select id from typestate.events where owner = whose and id > after and id <= settled order by id limit wanted);
    end if;
    return array(
      select distinct id from unnest(titles) title, lateral (
        select id from typestate.events_by_reader
        where owner = whose and reader = title and id > after and id <= settled order by id limit wanted
      ) branch order by id limit wanted
    );
  end $$;

  create function typestate.next_in_shared_feed(whose uuid, after bigint, settled bigint, starts text[], wanted integer)
    returns tid[] language plpgsql stable security definer set search_path = pg_catalog set enable_seqscan = off as $$
  declare
    titles text[] := typestate.titles_among(whose);
    places tid[] := '{}';
    stride integer := wanted;
    ids bigint[];
  begin
    if not typestate.is_inside(whose) then return places; end if;
    loop
      ids := typestate.next_naming(whose, titles, after, settled, stride);
      places := places || array(
        select place from unnest(ids) named(event), lateral (
          select ctid as place from typestate.events
          where owner = whose and id = event and readers is not null and type || '.' ^@ any(starts)
            and typestate.may_read_event(owner, type, "recordId", readers) offset 0
        ) readable limit wanted - cardinality(places)
      );
      exit when cardinality(places) = wanted or cardinality(ids) < stride;
      after := ids[stride];
      stride := least(stride * 2, 1000);
    end loop;
    return places;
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
