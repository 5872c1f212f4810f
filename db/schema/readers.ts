import { SERVICE_ID } from '../../src/access/principals.ts'
import { RESTAMPING } from './restamping.ts'
import { SHARED_SCANS } from './shared-scans.ts'

const SECOND_READER = 'nullif(readers[2], readers[1])'

/**
 * Who may read the events of a team or of the service. Each is stamped with its `readers`: the titles
 * that could read that version of the record. A caller needs one of those, and one of the titles that
 * can read the record still. Roles are not in a stamp, only their names, so a change of them binds at once.
 *
 * A user's own events have no stamp, and a shared one has no assignee.
 */
export const READERS = `
  alter table typestate.events add readers text[] collate "C";

  -- An index of the events by reader. Most have one or two, which then cost a write no second row.
  -- Deletions are kept apart, as they are all that leads to a record that is gone. The sum is an order
  -- that the primary key cannot give: without statistics, the planner would as soon walk through that.
  create table typestate.further_readers (
    owner uuid, reader text collate "C", deletes boolean, id bigint, primary key (owner, reader, deletes, id)
  );
  create view typestate.events_by_reader as
    select owner, readers[1] as reader, type like '%.deleted' as deletes, id + 0 as id from typestate.events
    union all
    select owner, ${SECOND_READER}, type like '%.deleted', id + 0 from typestate.events
    union all
    select * from typestate.further_readers;

  create function typestate.index_readers() returns trigger
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    title text;
  begin
    if tg_op <> 'INSERT' then
      -- One at a time: asked for all, the planner may go through all of the owner's.
      foreach title in array coalesce(old.readers[3:], '{}') loop
        delete from typestate.further_readers
          where (owner, reader, deletes, id) = (old.owner, title, old.type like '%.deleted', old.id);
      end loop;
    end if;
    if tg_op <> 'DELETE' then
      -- Each title only once, or a full page of one title's events would come out short, like the last.
      insert into typestate.further_readers
        select new.owner, unnest(array_remove(array_remove(new.readers, new.readers[1]), new.readers[2])), new.type like '%.deleted', new.id
        on conflict do nothing;
    end if;
    return null;
  end $$;
  create trigger reindex_readers after update of owner, readers on typestate.events for each row
    when (coalesce(old.readers[3], new.readers[3]) is not null) execute function typestate.index_readers();
  create trigger unindex_readers after delete on typestate.events for each row
    when (old.readers[3] is not null) execute function typestate.index_readers();

  -- Each of these costs every write a few microseconds, so they wait for the first shared resource.
  create procedure typestate.begin_indexing_readers() language plpgsql as $$
  begin
    if to_regclass('typestate.events_by_first_reader') is not null then return; end if;
    create index events_by_first_reader on typestate.events (owner, (readers[1]), (type like '%.deleted'), (id + 0))
      where readers[1] is not null;
    create index events_by_second_reader on typestate.events (owner, (${SECOND_READER}), (type like '%.deleted'), (id + 0))
      where ${SECOND_READER} is not null;
    create trigger index_readers after insert on typestate.events for each row
      when (new.readers[3] is not null) execute function typestate.index_readers();
  end $$;

  -- Null if there is no such row. settle_readers writes its body, from the rules.
  create function typestate.readers_of_row(_resource text, _owner uuid, _id uuid) returns text[]
    language plpgsql stable as 'begin return null; end';

  -- Who may read a record, or could as it was deleted. Null if it is not known.
  create function typestate.readers_of(resource text, whose uuid, record_id uuid) returns text[]
    language plpgsql stable strict as $$
  declare
    of_row text[] := typestate.readers_of_row(resource, whose, record_id);
  begin
    if of_row is not null then return of_row; end if;
    return (
      select readers from (select * from typestate.events where "recordId" = record_id order by id desc limit 1) latest
      where owner = whose and starts_with(type, resource || '.')
    );
  end $$;

  -- A writer need not be able to read the parent. Volatile, to see one whose lock the write had to wait for.
  create function typestate.readers_of_parent(resource text, whose uuid, record_id uuid) returns text[]
    language plpgsql strict security definer set search_path = pg_catalog set enable_seqscan = off as $$
  begin
    return (select typestate.readers_of(resource, whose, record_id) where typestate.is_inside(whose));
  end $$;

  create function typestate.is_inside(whose uuid) returns boolean language sql stable
    return case whose
      when '${SERVICE_ID}' then typestate.caller_is('service.members', 'service')
      when typestate.team_id() then typestate.caller_is('team.members', 'service')
      else false end;

  -- The caller's titles that count for one owner's events. A team's record can have a parent of the
  -- service's, and so its readers too, who must still be in the team. A visitor has none.
  create function typestate.titles_among(whose uuid) returns text[] language sql stable
    return case
      when typestate.is_inside(whose) then typestate.titles()
      when whose = typestate.team_id() and typestate.user_id() is not null then '{team.anyone}'
      else '{}' end;

  create function typestate.may_read_event(whose uuid, type text, record_id uuid, readers text[]) returns boolean
    language plpgsql stable security definer set search_path = pg_catalog set enable_seqscan = off as $$
  declare
    titles text[] := typestate.titles_among(whose);
  begin
    return 'service' = any(titles)
      or readers && titles and (typestate.readers_of(split_part(type, '.', 1) collate "default", whose, record_id) && titles) is true;
  end $$;

  -- Or a team's id, given as a user's, would open all of its events.
  alter policy owner on typestate.events using (owner = typestate.user_id() and readers is null);
  create policy readers on typestate.events for select
    using (readers is not null and typestate.may_read_event(owner, type, "recordId", readers));
  create policy members on typestate.expired_events for select using (typestate.is_inside(owner));
${SHARED_SCANS}${RESTAMPING}`
