/** How far a test has put the clock forward, in milliseconds. */
export const CLOCK_AHEAD = 'typestate.clock_ahead'
/** Where `forget_effect` keeps count, until the migration ends. */
export const FORGOTTEN_EFFECTS = 'typestate.forgotten_effects'

/**
 * A table that the planner takes for small may be huge, as when the same migration has filled it, and a
 * nested loop is then quadratic. The few loops that cannot be avoided look so costly that JIT would start.
 */
const IN_BULK = 'set enable_nestloop = off set jit = off'

/**
 * What generated migrations call to change timers and effects (db/schema/jobs.ts). An effect keeps its
 * id, which is its key. A timer that changes gets a new one, so that a worker's claim on it is void.
 *
 * Whatever holds jobs against their records first locks the table, in the weakest mode that also keeps
 * out a worker, which locks a record before its job.
 */
export const JOB_CHANGES = `
  create function typestate.timers_time() returns timestamptz language sql return clock_timestamp()
    + coalesce(nullif(current_setting('${CLOCK_AHEAD}', true), '')::float8, 0) * interval '1 millisecond';

  create procedure typestate.rename_timer(resource text, was text, becomes text) language sql as $$
    -- An older instance may have left some behind, of a timer that once had the name.
    delete from typestate.jobs where (resource, name) = ($1, becomes) and actor is null;
    update typestate.jobs set name = becomes, id = gen_random_uuid() where (resource, name) = ($1, was) and actor is null;
  $$;

  create procedure typestate.rename_effect(resource text, was text, becomes text) language sql as $$
    update typestate.jobs set name = becomes where (resource, name) = ($1, was) and actor is not null;
  $$;

  create procedure typestate.forget_effect(resource text, effect text) language sql as $$
    with gone as (delete from typestate.jobs where (resource, name) = ($1, effect) and actor is not null returning id)
    select set_config('${FORGOTTEN_EFFECTS}', concat_ws(', ', nullif(current_setting('${FORGOTTEN_EFFECTS}', true), ''),
      format('%s of %s.%s', count(*), $1, effect)), true) from gone having count(*) > 0;
  $$;

  -- Who has left a state is told by comparing, since the condition of a move may be random. Empty between migrations.
  create table typestate.noted_states (id uuid primary key, state text not null);

  create procedure typestate.note_states(resource text, renamed jsonb) language plpgsql ${IN_BULK} as $$
  begin
    execute format('lock table records.%I in exclusive mode', resource);
    execute format('insert into typestate.noted_states select id, coalesce($2 ->> state, state) from records.%I
      where id in (select "recordId" from typestate.jobs where resource = $1)', resource) using resource, renamed;
    analyze typestate.noted_states;
  end $$;

  create procedure typestate.leave_states(resource text) language plpgsql ${IN_BULK} as $$
  begin
    execute format($query$
      with moved as (
        select id from typestate.noted_states noted join records.%I _row using (id) where _row.state <> noted.state
      ), cancelled as (
        delete from typestate.jobs where "recordId" in (table moved) and actor is null
      )
      update typestate.jobs set "hasLeft" = true where "recordId" in (table moved) and actor is not null$query$, resource);
    delete from typestate.noted_states;
  end $$;

  -- The records in that state count from now, once settle_timers has run.
  create procedure typestate.reset_timer(resource text, timer text, state text) language plpgsql ${IN_BULK} as $$
  begin
    execute format('lock table records.%I in exclusive mode', resource);
    execute format('delete from typestate.jobs job using records.%I _row
      where (job.resource, job.name, job."recordId", _row.state) = ($1, $2, _row.id, $3) and job.actor is null', resource)
      using resource, timer, state;
  end $$;

  -- Leaves each record with just the timers of its state: by name and state, milliseconds or "at".
  create procedure typestate.settle_timers(resource text, timers jsonb) language plpgsql ${IN_BULK} as $$
  declare
    implied text := format($query$
      with implied as (
        select _row.owner, _row.id, timer.key as name, nullif(source.value, 'at')::float8 * interval '1 millisecond' as wait
        from jsonb_each($2) timer, jsonb_each_text(timer.value) source, records.%I _row where _row.state = source.key
      )$query$, resource);
    moment timestamptz(3);
  begin
    execute format('lock table records.%I in exclusive mode', resource);
    if timers = '{}' then -- There may be no states either.
      delete from typestate.jobs where jobs.resource = settle_timers.resource and actor is null;
      return;
    end if;
    moment := typestate.timers_time();
    -- An older instance has claimed these, and knew of no \`at\` to work out.
    update typestate.jobs set next = moment
      where jobs.resource = settle_timers.resource and due is null and next is null and not failed;
    execute implied || $query$
      delete from typestate.jobs job where resource = $1 and actor is null
        and not exists (select from implied where (id, name) = (job."recordId", job.name))$query$ using resource, timers;
    -- One that has gone off stays so. One that has failed does too, unless its time is yet to come.
    execute implied || $query$
      update typestate.jobs job
      set id = gen_random_uuid(), due = created + wait, next = created + wait, attempts = 0, failed = false, error = null
      from implied where (implied.id, implied.name) = (job."recordId", job.name) and actor is null
        and wait is not null and due is distinct from created + wait
        and (next is not null or failed and created + wait > $3)$query$ using resource, timers, moment;
    execute implied || $query$
      insert into typestate.jobs (owner, resource, "recordId", name, created, due, next)
      select owner, $1, id, name, $3, $3 + wait, coalesce($3 + wait, $3) from implied
      where not exists (select from typestate.jobs job where ("recordId", name) = (implied.id, implied.name) and actor is null)
    $query$ using resource, timers, moment;
  end $$;

  -- Has the worker ask an \`at\` for its moment again. Records for which it gave none are left to refit.
  create procedure typestate.rework_timer(resource text, timer text) language sql as $$
    update typestate.jobs set id = gen_random_uuid(), due = null, next = clock_timestamp(), attempts = 0, failed = false, error = null,
        "wentOff" = coalesce(case when next is null and not failed then due end, "wentOff")
      where (resource, name) = ($1, timer) and actor is null;
    call typestate.refit(resource);
  $$;
`
