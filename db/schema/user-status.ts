import { SERVICE_ID } from '../../src/access/principals.ts'
import { userLock } from './locks.ts'

/** How many events one statement deletes. */
const EVENTS_AT_ONCE = 10_000

/**
 * Only an `active` user can sign in. One who is `erasing` is in no team and can come to own nothing
 * more, so what they have can go in batches. Then they are `erased`: a row with no name, which stays
 * because other owners' records may refer to it.
 */
export const USER_STATUS = `
  alter table typestate.users alter name drop not null,
    add status text not null default 'active' check (status in ('active', 'disabled', 'erasing', 'erased'));

  -- Without \`rows\` the planner expects a thousand, and reads all of the users to join them.
  create or replace function typestate.token_with_hash(bytea) returns setof typestate.tokens
    language sql stable rows 1 security definer set search_path = pg_catalog as $$
    select tokens.* from typestate.tokens join typestate.users on users.id = owner where hash = $1 and status = 'active'
  $$;

  -- A sequence is read in a fraction of the time that a query takes.
  create sequence typestate.erasures;
  grant select on typestate.erasures to pg_database_owner;

  -- Gives the id back. The event of a user's new record calls it, which costs far less than a trigger
  -- would. A change to a row that exists needs no such check: the erasure waits for its lock.
  create function typestate.unless_erased(person uuid) returns uuid language plpgsql as $$
  declare
    done text := pg_advisory_xact_lock_shared(${userLock('person')});
  begin
    if pg_sequence_last_value('typestate.erasures') is null then return person; end if;
    if exists (select from typestate.users where id = person and status in ('erasing', 'erased')) then
      raise check_violation using constraint = 'users.erased', message = 'This user has been erased.';
    end if;
    return person;
  end $$;
  create function typestate.refuse_erased() returns trigger language plpgsql
    as 'begin new.owner := typestate.unless_erased(new.owner); return new; end';
  create trigger refuse_erased before insert on typestate.idempotency_keys for each row execute function typestate.refuse_erased();
  create trigger refuse_erased before insert on typestate.tokens for each row execute function typestate.refuse_erased();

  -- It answers as the functions in membership.ts do.
  create function typestate.set_status(person uuid, becomes text) returns text
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    was text;
    orphan uuid;
  begin
    if not typestate.caller_is('service') then return 'notAdmin'; end if;
    select status into was from typestate.users
      where id = person and id <> '${SERVICE_ID}' and status <> 'erased' for no key update;
    if not found then return 'unknownUser'; end if;
    if was = 'erasing' then return case becomes when 'active' then 'beingErased' end; end if;
    if becomes <> 'active' and exists (select from typestate.members where member = person and permanent) then
      return 'permanentAdmin';
    end if;
    if becomes = 'erasing' then
      perform from typestate.teams where id in (select team from typestate.members where member = person)
        order by id for no key update;
      select team into orphan from typestate.members where member = person and typestate.is_last_admin(person, team) limit 1;
      if found then return 'lastAdmin ' || orphan; end if;
      delete from typestate.members where member = person;
      perform nextval('typestate.erasures');
    end if;
    update typestate.users set status = becomes where id = person;
    return null;
  end $$;

  -- Deletes some of the events of an owner who is gone, and says whether there may be more.
  create function typestate.forget_events(whose uuid) returns boolean
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    gone bigint;
  begin
    if not typestate.caller_is('service') or exists (select from typestate.teams where id = whose)
      or exists (select from typestate.users where id = whose and status in ('active', 'disabled'))
    then return false; end if;
    delete from typestate.events where owner = whose and id <= (
      select max(id) from (select id from typestate.events where owner = whose order by id limit ${EVENTS_AT_ONCE}) oldest
    );
    get diagnostics gone = row_count;
    if gone > 0 then return true; end if;
    delete from typestate.expired_events where owner = whose;
    return false;
  end $$;
`
