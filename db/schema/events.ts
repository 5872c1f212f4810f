/**
 * The event log. Ids come from one sequence, but transactions commit in any order, so a reader that
 * simply took the newest id could step over an older one that has yet to commit.
 *
 * So before a writer draws an id, it takes a shared advisory lock whose key holds the user and the
 * sequence's value so far. The lock blocks nobody: it is a marker that readers can see in pg_locks,
 * and that ends with the transaction. A user's feed is settled up to the lowest of their markers.
 * Writers never wait for each other, and one user's long transaction delays no other user's feed.
 *
 * `assignments.ts` replaces the assignee's policy, and `event-scans.ts` replaces `last_event_id`.
 */
export const EVENTS = `
  create sequence typestate.event_ids;
  select nextval('typestate.event_ids'); -- Until then last_value would be the next id, not the last.
  grant select, usage on typestate.event_ids to pg_database_owner;

  create table typestate.events (
    id bigint not null,
    at timestamptz(3) not null default statement_timestamp(),
    owner uuid not null,
    actor uuid not null,
    "recordId" uuid not null,
    assignee uuid,
    type text collate "C" not null,
    record text not null,
    primary key (owner, id)
  );
  create index on typestate.events ("recordId", id);
  create index on typestate.events (assignee, id) where assignee is not null;
  create index on typestate.events using brin (at);

  -- The newest event that retention has taken from each user. An older cursor has missed something.
  create table typestate.expired_events (owner uuid primary key, id bigint not null);
  alter table typestate.expired_events enable row level security;
  create policy owner on typestate.expired_events using (owner = typestate.user_id());
  grant select on typestate.expired_events to pg_database_owner;

  create function typestate.assignment_lasts(record uuid, since bigint) returns boolean
    language sql stable security definer set search_path = pg_catalog as $$
    select not exists (select from typestate.events
      where "recordId" = $1 and id > $2 and assignee is distinct from typestate.user_id())
  $$;
  alter table typestate.events enable row level security;
  create policy owner on typestate.events using (owner = typestate.user_id());
  create policy assignee on typestate.events for select
    using (assignee = typestate.user_id() and typestate.assignment_lasts("recordId", id));
  grant select, insert on typestate.events to pg_database_owner;

  -- The top 16 bits of a marker. Two users who share them only wait for each other a little.
  create function typestate.marker_of(uuid) returns bigint language sql immutable strict
    return ((uuid_hash($1) & 16383) + 16384)::bigint << 48;

  create function typestate.next_event_id(owner uuid, assignee uuid) returns bigint language plpgsql as $$
  declare
    -- Kept for the transaction, so that a million events take one lock and not a million.
    so_far bigint := nullif(current_setting('typestate.events_so_far', true), '');
    done text;
  begin
    if so_far is null then
      so_far := set_config('typestate.events_so_far', pg_sequence_last_value('typestate.event_ids')::text, true);
    end if;
    done := pg_advisory_xact_lock_shared(typestate.marker_of(owner) | so_far);
    done := pg_advisory_xact_lock_shared(typestate.marker_of(assignee) | so_far);
    return nextval('typestate.event_ids');
  end $$;

  create function typestate.last_event_id(reader uuid, ceiling bigint) returns bigint
    language sql stable security definer set search_path = pg_catalog as $$
    select greatest(0,
      (select max(id) from typestate.events where owner = $1 and id <= $2),
      (select max(id) from typestate.events where assignee = $1 and id <= $2),
      (select id from typestate.expired_events where owner = $1))
  $$;

  -- The order matters: the sequence, then the markers, then the events in a snapshot after both.
  -- It gives a stored event's id and not the sequence's, which a crash could hand out again.
  create function typestate.settled_event_id() returns bigint language plpgsql as $$
  declare
    ceiling bigint;
  begin
    if pg_is_in_recovery() then return null; end if; -- A standby cannot see the markers.
    select last_value into ceiling from typestate.event_ids;
    select least(ceiling, min(marker - typestate.marker_of(typestate.user_id()))) into ceiling
      from pg_locks, lateral (select classid::bigint << 32 | objid::bigint) key(marker)
      where locktype = 'advisory' and mode = 'ShareLock' and objsubid = 1
        and database = (select oid from pg_database where datname = current_database())
        and marker >> 48 = typestate.marker_of(typestate.user_id()) >> 48;
    return (select typestate.last_event_id(typestate.user_id(), ceiling));
  end $$;
`
