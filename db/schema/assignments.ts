import { EVENT_SCANS } from './event-scans.ts'

/**
 * Who may read another user's events: the assignee of a record, from the event that assigned it. That
 * is one row for each record, so the answer costs the same however often the record was edited.
 * A trigger keeps those rows, so they are right whichever release of the service wrote the event.
 */
export const ASSIGNMENTS = `
  lock table typestate.events in access exclusive mode;

  create table typestate.assignments ("recordId" uuid primary key, assignee uuid not null, since bigint not null);
  create index on typestate.assignments (assignee, since);
  alter table typestate.assignments enable row level security;
  create policy assignee on typestate.assignments using (assignee = typestate.user_id());
  grant select on typestate.assignments to pg_database_owner;

  alter policy assignee on typestate.events using (assignee = typestate.user_id()
    and id >= (select since from typestate.assignments where assignments."recordId" = events."recordId"));
  drop function typestate.assignment_lasts;

  -- Without its row, an assignment's events are hidden. Taking the name off them also spares the former
  -- assignee's feed from passing over them. That part is bounded, so that an assignment can always end.
  create procedure typestate.end_assignment(record_id uuid) language plpgsql as $$
  declare
    began bigint;
  begin
    delete from typestate.assignments where "recordId" = record_id returning since into began;
    update typestate.events set assignee = null where ctid = any(array(
      select ctid from typestate.events where "recordId" = record_id and id >= began order by id desc limit 50000
    ));
  end $$;

  create function typestate.note_assignment() returns trigger
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    so_far uuid := (select assignee from typestate.assignments where "recordId" = new."recordId");
  begin
    if so_far is not distinct from new.assignee then return new; end if;
    if so_far is not null then call typestate.end_assignment(new."recordId"); end if;
    if new.assignee is not null then
      insert into typestate.assignments values (new."recordId", new.assignee, new.id);
    end if;
    return new;
  end $$;

  -- Only an action or a delete can end an assignment, so other writes call nothing.
  create trigger note_assignment before insert on typestate.events for each row
    when (new.assignee is not null or new.type like '%.deleted' or new.type like '%.action.%')
    execute function typestate.note_assignment();

  -- A migration appends no events. After one, this ends the assignments that its records no longer name.
  create procedure typestate.settle_assignments() language plpgsql as $$
  declare
    ended uuid;
  begin
    for ended in execute 'select "recordId" from typestate.assignments a where true' || coalesce((
      select string_agg(format(' and not exists (select from %s r where (r._assignee, r.id) = (a.assignee, a."recordId"))', attrelid::regclass), '')
        from pg_attribute join pg_class on pg_class.oid = attrelid
        where relnamespace = 'records'::regnamespace and relkind in ('r', 'p') and attname = '_assignee'
    ), '') loop
      call typestate.end_assignment(ended);
    end loop;
  end $$;

  -- A stored assignment lasts if it is that of the record's last event, and began where the assignee last changed.
  insert into typestate.assignments
    with steps as (
      select "recordId", id, assignee, lag(assignee) over (partition by "recordId" order by id) as previous
      from typestate.events where "recordId" in (select "recordId" from typestate.events where assignee is not null)
    ), last_changes as (
      select distinct on ("recordId") "recordId", assignee, id from steps
      where assignee is distinct from previous order by "recordId", id desc
    )
    select * from last_changes where assignee is not null;
  call typestate.settle_assignments();
  update typestate.events set assignee = null where assignee is not null and not exists (
    select from typestate.assignments where assignments."recordId" = events."recordId" and since <= events.id
  );
${EVENT_SCANS}`
