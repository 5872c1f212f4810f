/**
 * The scans behind feeds and histories. The planner cannot know how many events a user or a record
 * has, and guesses few, which it would fetch and sort for every page. With sorting switched off, these
 * can only walk an index in order, and stop when they have enough.
 */
export const EVENT_SCANS = `
  create or replace function typestate.last_event_id(reader uuid, ceiling bigint) returns bigint
    language plpgsql stable security definer set search_path = pg_catalog set enable_sort = off as $$
  begin
    return greatest(0,
      (select id from typestate.events where owner = reader and id <= ceiling order by id desc limit 1),
      (select id from typestate.events where assignee = reader and id <= ceiling order by id desc limit 1),
      (select id from typestate.expired_events where owner = reader));
  end $$;

  -- The id from which the user may read a record's events, or null if they may read none.
  create function typestate.history_start(resource text, record_id uuid) returns bigint
    language plpgsql stable security definer set search_path = pg_catalog set enable_sort = off as $$
  begin
    return (
      select case when owner = typestate.user_id() then 0 else
        (select since from typestate.assignments where "recordId" = record_id and assignee = typestate.user_id()) end
      from (select owner, type from typestate.events where "recordId" = record_id order by id desc limit 1) latest
      where starts_with(type, resource || '.')
    );
  end $$;

  -- Where the next events are. These two run under the policies.
  create function typestate.next_in_feed(after bigint, settled bigint, starts text[], wanted integer) returns tid[]
    language plpgsql stable set enable_sort = off as $$
  begin
    return array(
      (select ctid from typestate.events
        where owner = typestate.user_id() and id > after and id <= settled and type || '.' ^@ any(starts)
        order by id limit wanted)
      union all
      (select ctid from typestate.events
        where assignee = typestate.user_id() and owner <> assignee and id >= (select min(since) from typestate.assignments)
          and id > after and id <= settled and type || '.' ^@ any(starts)
        order by id limit wanted)
    );
  end $$;

  create function typestate.next_in_history(record_id uuid, start bigint, after bigint, wanted integer) returns tid[]
    language plpgsql stable strict set enable_sort = off as $$
  begin
    return array(
      select ctid from typestate.events where "recordId" = record_id and id >= start and id > after order by id limit wanted
    );
  end $$;
`
