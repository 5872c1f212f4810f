import { SERVICE_ID } from '../../src/access/principals.ts'

const BY_INDEX = 'set enable_seqscan = off set enable_bitmapscan = off'
const IS_IN_REACH = `owner in (typestate.user_id(), typestate.team_id(), '${SERVICE_ID}')`
const AS_OWNER = 'security definer set search_path = pg_catalog'
/** It is asked in the claim's own snapshot, as a migration may commit at any moment. */
const IS_UP_TO_DATE = '(select count(name) <= claim_jobs.migrations from typestate.migrations)'

const dueIn = (part: string): string => `
  select * from (
    select id, coalesce(octet_length(record), 0) as size from typestate.jobs
    where resource = lane.resource and name = lane.name and ${part} and next <= moment
    order by next limit lane.most for update skip locked
  ) part`

/**
 * Timers and effects. A write adds and cancels them in its own statement (db/store/with-jobs.ts).
 *
 * A worker claims a job by putting its `next` off, and does so again for as long as it lives. So no
 * lock is held while a job runs, and a dead worker's jobs simply come due again. Two workers may
 * then both run one, but only one can strike it off, and that is the transaction that takes its action.
 * Whoever wants both locks takes the record's before the job's.
 *
 * The table goes from empty to huge in moments, and PostgreSQL keeps a plan until it is next analysed.
 * So its rows are found only in these functions, each of whose queries has one index that it can use.
 */
export const JOBS = `
  create table typestate.jobs (
    id uuid primary key default gen_random_uuid(), -- An effect's key. A timer that starts anew gets a new one.
    owner uuid not null,
    resource text collate "C" not null,
    "recordId" uuid not null,
    name text collate "C" not null,
    created timestamptz(3) not null,
    due timestamptz(3), -- Null for an \`at\` that is yet to be worked out.
    next timestamptz(3), -- When it may be claimed. Null once it has failed, or a timer has gone off.
    held boolean not null default false, -- An attempt has begun. If it is cut off, the job goes ahead of any backlog.
    "wentOff" timestamptz(3), -- While an \`at\` is worked out again, the moment for which it has gone off.
    attempts integer not null default 0, -- Those that failed. One that was cut off does not count.
    failed boolean not null default false,
    error text,
    -- Only an effect has these: who made the write, the record as it left it, and whether that state is past.
    actor uuid,
    record text,
    "hasLeft" boolean not null default false,
    "hasSucceeded" boolean not null default false -- In some attempt, \`run\` did, and only its action was refused.
  ) with (autovacuum_vacuum_scale_factor = 0.02);
  create index on typestate.jobs (resource, name, next) where next is not null and not held;
  create index on typestate.jobs (resource, name, next) where next is not null and held;
  create index on typestate.jobs ("recordId", due) where actor is not null;
  create unique index on typestate.jobs ("recordId", name) where actor is null;
  create index on typestate.jobs (resource, name, id) where failed;

  alter table typestate.jobs enable row level security;
  create policy owner on typestate.jobs using (${IS_IN_REACH});
  grant insert, update, delete, select (id, owner, resource, "recordId", name, created, due, next, held, "wentOff", attempts, failed, actor, "hasLeft", "hasSucceeded")
    on typestate.jobs to pg_database_owner;

  -- Up to \`most\` of each resource and name, ending with the one whose record reaches \`bytes\`.
  -- With a timer come those of its record that were due before it.
  -- A worker that lacks a migration gets none: it would misread an effect's record, and drop a new state's timer.
  create function typestate.claim_jobs(resources text[], names text[], most integer[], bytes integer[],
      now timestamptz, until timestamptz, migrations integer)
    returns table (job json, record text) language plpgsql ${AS_OWNER} ${BY_INDEX} as $$
  #variable_conflict use_column
  declare
    moment timestamptz(3) := now; -- Rounded as \`next\` is, or a job that was just added might not be due.
  begin
    return query update typestate.jobs claimed set next = until, held = true
      where ${IS_UP_TO_DATE} and id = any(array(
        select id from unnest(resources, names, most, bytes) lane(resource, name, most, bytes), lateral (
          select id, sum(size) over (rows unbounded preceding) - size as ahead
          from (${dueIn('held')} union all ${dueIn('not held')} limit lane.most) due
        ) sized where ahead < lane.bytes))
      returning json_build_object(
        'id', id, 'resource', resource, 'recordId', "recordId", 'name', name, 'attempts', attempts, 'actor', actor,
        'owner', json_build_object('id', owner, 'kind', typestate.kind_of(owner)), 'isUnset', due is null,
        'size', coalesce(octet_length(record), 0),
        'earlier', array(
          select json_build_object('id', other.id, 'name', other.name, 'isUnset', other.due is null) from typestate.jobs other
          where claimed.actor is null and other.actor is null and other."recordId" = claimed."recordId"
            and other.next is not null and other.attempts = 0 and other.due < claimed.due order by other.due)
      ), claimed.record;
    if not found and not ${IS_UP_TO_DATE} then
      raise 'The database is newer than this code, so its jobs are left to newer instances.';
    end if;
  end $$;

  -- Renews claims, or gives them up. It passes over a job whose attempt has since been settled.
  create function typestate.hold_jobs(ids uuid[], counts integer[], until timestamptz) returns void
    language sql ${AS_OWNER} ${BY_INDEX} as $$
    update typestate.jobs set next = until where id = any(array(
      select id from typestate.jobs
      where id = any(ids) and attempts = counts[array_position(ids, id)] and next is not null for update skip locked))
  $$;

  -- Ends a record's stay in a state. The timers that are \`kept\` go on, unless they were failing in the old one.
  -- It then hands back the jobs that the write is to add, as a statement's parts run in no order unless one feeds the other.
  create function typestate.leave_state(record_id uuid, kept text[], names text[], waits float8[])
    returns table (job text, wait float8) rows 1 language plpgsql ${BY_INDEX} as $$
  begin
    delete from typestate.jobs where "recordId" = record_id and actor is null
      and (name <> all(kept) or attempts > 0 and (next is not null or failed));
    update typestate.jobs set "hasLeft" = true where "recordId" = record_id and actor is not null and not "hasLeft";
    return query select * from unnest(names, waits);
  end $$;

  -- Gives a write's effects the record as its hooks have left it. Requests cannot read that column.
  create function typestate.replace_copies(record_id uuid, was text, becomes text, effects integer) returns void
    language plpgsql ${AS_OWNER} ${BY_INDEX} as $$
  begin
    update typestate.jobs set record = becomes where id = any(array(
      select id from typestate.jobs where "recordId" = record_id and actor is not null and ${IS_IN_REACH} and record = was
      order by due desc limit effects));
  end $$;

  create function typestate.cancel_timer(record_id uuid, timer text) returns void language plpgsql ${BY_INDEX} as $$
  begin
    delete from typestate.jobs where "recordId" = record_id and name = timer and actor is null;
  end $$;

  -- The next three take the record's state, or null if it is gone. Reading it is what locks the record first.

  -- Whether the timer still stood. If its record went or moved by some way that knew nothing of it, it is dropped.
  create function typestate.spend_timer(job uuid, state text, sources text[]) returns boolean language plpgsql ${BY_INDEX} as $$
  begin
    if state = any(sources) then
      update typestate.jobs set next = null, held = false where id = job and next is not null;
      return found;
    end if;
    delete from typestate.jobs where id = job;
    return false;
  end $$;

  -- These two give null if another worker was first, and otherwise whether an action may follow.
  create function typestate.strike_off(job uuid, state text) returns boolean language plpgsql ${BY_INDEX} as $$
  declare
    stays boolean;
  begin
    delete from typestate.jobs where id = job returning not "hasLeft" and state is not null into stays;
    return stays;
  end $$;

  -- A timer keeps its \`due\`, which tells an \`at\` that has moved from one that has not.
  create function typestate.count_failure(job uuid, state text, so_far integer, message text, again timestamptz, succeeded boolean)
    returns boolean language plpgsql ${BY_INDEX} as $$
  declare
    stays boolean;
  begin
    update typestate.jobs set attempts = so_far + 1, error = message, failed = again is null, next = again, held = false,
        due = case when actor is null then due else coalesce(again, due) end, "hasSucceeded" = "hasSucceeded" or succeeded
      where id = job and attempts = so_far and next is not null
      returning not "hasLeft" and not "hasSucceeded" and state is not null into stays;
    return stays;
  end $$;
`
