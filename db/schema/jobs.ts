import { SERVICE_ID } from '../../src/access/principals.ts'

/**
 * Timers and effects. A write adds and cancels them in its own statement (db/store/with-jobs.ts).
 *
 * A worker claims a job by putting its `next` off, and does so again for as long as it lives. So no
 * lock is held while a job runs, and a dead worker's jobs simply come due again. Two workers may
 * then both run one, but only one can strike it off, and that is the transaction that takes its action.
 * Whoever wants both locks takes the record's before the job's.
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
    "wentOff" timestamptz(3), -- While an \`at\` is worked out again, the moment for which it has gone off.
    attempts integer not null default 0, -- Those that failed. One that was cut off does not count.
    failed boolean not null default false,
    error text,
    -- Only an effect has these: who made the write, the record as it left it, and whether that state is past.
    actor uuid,
    record text,
    "hasLeft" boolean not null default false
  ) with (autovacuum_vacuum_scale_factor = 0.02);
  create index on typestate.jobs (resource, name, next) where next is not null;
  create index on typestate.jobs ("recordId", due) where actor is not null;
  create unique index on typestate.jobs ("recordId", name) where actor is null;
  create index on typestate.jobs (resource, name, id) where failed;

  alter table typestate.jobs enable row level security;
  create policy owner on typestate.jobs using (owner in (typestate.user_id(), typestate.team_id(), '${SERVICE_ID}'));
  grant insert, update, delete, select (id, owner, resource, "recordId", name, created, due, next, "wentOff", attempts, failed, actor, "hasLeft")
    on typestate.jobs to pg_database_owner;

  -- Up to \`most\` of each resource and name. With a timer come those of its record that were due before it.
  create function typestate.claim_jobs(resources text[], names text[], most integer[], now timestamptz, until timestamptz)
    returns table (job json, record text) language plpgsql security definer
    set search_path = pg_catalog set enable_seqscan = off set enable_bitmapscan = off as $$
  begin
    return query update typestate.jobs claimed set next = until
      where id = any(array(
        select found.id from unnest(resources, names, most) lane(resource, name, most), lateral (
          select id from typestate.jobs where resource = lane.resource and name = lane.name and next <= now
          order by next limit lane.most for update skip locked
        ) found))
      returning json_build_object(
        'id', id, 'resource', resource, 'recordId', "recordId", 'name', name, 'attempts', attempts, 'actor', actor,
        'owner', json_build_object('id', owner, 'kind', typestate.kind_of(owner)), 'isUnset', due is null,
        'earlier', array(
          select json_build_object('id', other.id, 'name', other.name, 'isUnset', other.due is null) from typestate.jobs other
          where claimed.actor is null and other.actor is null and other."recordId" = claimed."recordId"
            and other.next is not null and other.attempts = 0 and other.due < claimed.due order by other.due)
      ), claimed.record;
  end $$;

  -- Renews claims, or gives them up. It passes over a job whose attempt has since been settled.
  create function typestate.hold_jobs(ids uuid[], counts integer[], until timestamptz) returns void
    language sql security definer set search_path = pg_catalog set enable_seqscan = off as $$
    update typestate.jobs set next = until where id = any(array(
      select id from typestate.jobs
      where id = any(ids) and attempts = counts[array_position(ids, id)] and next is not null for update skip locked))
  $$;
`
