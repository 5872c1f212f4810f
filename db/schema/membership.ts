import { SERVICE_ID } from '../../src/access/principals.ts'
import { VOUCHED_ADMIN } from '../connection/preamble.ts'
import { teamLock } from './locks.ts'

/**
 * Who may see and manage a team. Policies decide what is read. Requests may write neither table, but
 * only call the functions here, each of which gives the name of its refusal, or null when it is done.
 * Changes to one team take turns on its row, and each is judged once it has its turn.
 */
export const MEMBERSHIP = `
  alter table typestate.tokens add team uuid constraint "tokens.team.ref" references typestate.teams on delete cascade;
  create index on typestate.tokens (team) where team is not null;

  -- Only the standalone service's admin has tokens. An app's user of that name has none.
  insert into typestate.members select '${SERVICE_ID}', id, '{admin}', true from typestate.users
    where name = 'admin' and exists (select from typestate.tokens where owner = users.id);

  create function typestate.roles_in(named uuid) returns text[]
    language sql stable security definer set search_path = pg_catalog
    return (select roles from typestate.members where member = typestate.user_id() and team = named);

  create function typestate.is_in(named uuid) returns boolean language sql stable
    return typestate.caller_is('service') or typestate.roles_in(named) is not null
      or named = '${SERVICE_ID}' and typestate.user_id() is not null;

  create function typestate.manages(named uuid) returns boolean language sql stable
    return typestate.caller_is('service') or ('admin' = any(typestate.roles_in(named))) is true
      or named = '${SERVICE_ID}' and typestate.caller_is('${VOUCHED_ADMIN}');

  alter table typestate.teams enable row level security;
  create policy members on typestate.teams for select using (typestate.is_in(id));
  alter table typestate.members enable row level security;
  create policy members on typestate.members for select using (member = typestate.user_id()
    or case team when '${SERVICE_ID}' then typestate.manages(team) else typestate.is_in(team) end);
  grant select on typestate.teams, typestate.members to pg_database_owner;

  create function typestate.refusal_in(named uuid, needs_admin boolean) returns text language sql stable
    return case
      when not exists (select from typestate.teams where id = named and typestate.is_in(id)) then 'stranger'
      when needs_admin and not typestate.manages(named) then 'notAdmin'
    end;

  -- Asked before the wait too, so that only those who may change a team can hold it up.
  create function typestate.take_turn(named uuid, needs_admin boolean) returns text language plpgsql as $$
  declare
    refusal text := typestate.refusal_in(named, needs_admin);
  begin
    if refusal is not null then return refusal; end if;
    perform from typestate.teams where id = named for no key update;
    return typestate.refusal_in(named, needs_admin);
  end $$;

  -- The lock keeps their erasure from beginning meanwhile, and missing the new membership.
  create function typestate.may_join(person uuid) returns boolean language sql
    return exists (select from typestate.users
      where id = person and id <> '${SERVICE_ID}' and status in ('active', 'disabled') for share);

  create index on typestate.members (team) where 'admin' = any(roles);
  -- One whom the app vouches for is an admin who stays.
  create function typestate.is_last_admin(person uuid, named uuid) returns boolean language sql stable
    return not (named = '${SERVICE_ID}' and typestate.caller_is('${VOUCHED_ADMIN}')) and (
      select array_agg(member) = array[person] from typestate.members where team = named and 'admin' = any(roles)
    ) is true;

  create function typestate.create_team(named uuid, called text, admin uuid) returns text
    language plpgsql security definer set search_path = pg_catalog as $$
  begin
    if (admin = typestate.user_id() or typestate.caller_is('service')) is not true then return 'notAdmin'; end if;
    if not typestate.may_join(admin) then return 'unknownUser'; end if;
    insert into typestate.teams (id, name) values (named, called);
    insert into typestate.members values (named, admin, '{admin}');
    return null;
  end $$;

  create function typestate.rename_team(named uuid, called text) returns text
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    refusal text := typestate.take_turn(named, true);
  begin
    if refusal is not null then return refusal; end if;
    if named = '${SERVICE_ID}' then return 'serviceTeam'; end if;
    update typestate.teams set name = called where id = named;
    return null;
  end $$;

  create function typestate.owns_records(whose uuid) returns boolean language plpgsql as $$
  declare
    stored regclass;
    owns boolean;
  begin
    for stored in select attrelid from pg_attribute join pg_class on pg_class.oid = attrelid
      where relnamespace = 'records'::regnamespace and relkind in ('r', 'p') and attname = 'owner'
    loop
      execute format('select exists (select from %s where owner = $1)', stored) into owns using whose;
      if owns then return true; end if;
    end loop;
    return false;
  end $$;

  create function typestate.delete_team(named uuid) returns text
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    refusal text := typestate.refusal_in(named, true);
  begin
    if refusal is not null then return refusal; end if;
    if named = '${SERVICE_ID}' then return 'serviceTeam'; end if;
    -- First without the lock, which makes all of the team's writers wait.
    if typestate.owns_records(named) then return 'hasRecords'; end if;
    perform pg_advisory_xact_lock(${teamLock('named')});
    refusal := typestate.take_turn(named, true);
    if refusal is not null then return refusal; end if;
    if typestate.owns_records(named) then return 'hasRecords'; end if;
    delete from typestate.teams where id = named;
    insert into typestate.former_teams values (named) on conflict do nothing;
    return null;
  end $$;

  -- With null for the roles, the member is removed.
  create function typestate.set_member(named uuid, person uuid, given text[]) returns text
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    needs_admin boolean := given is not null or person is distinct from typestate.user_id();
    refusal text := typestate.refusal_in(named, needs_admin);
  begin
    if refusal is not null then return refusal; end if;
    if given is not null and not typestate.may_join(person) then return 'unknownUser'; end if;
    refusal := typestate.take_turn(named, needs_admin);
    if refusal is not null then return refusal; end if;
    if ('admin' = any(given)) is not true then
      if exists (select from typestate.members where (member, team) = (person, named) and permanent) then
        return 'permanentAdmin';
      end if;
      if typestate.is_last_admin(person, named) then return 'lastAdmin'; end if;
    end if;
    if given is null then
      delete from typestate.members where (member, team) = (person, named);
      return case when not found then 'notMember' end;
    end if;
    insert into typestate.members values (named, person, given) on conflict (member, team) do update set roles = given;
    return null;
  end $$;

  create function typestate.appoint_admin(person uuid) returns text
    language plpgsql security definer set search_path = pg_catalog as $$
  begin
    if not typestate.caller_is('service') then return 'notAdmin'; end if;
    update typestate.users set status = 'active' where id = person and status = 'disabled';
    insert into typestate.members values ('${SERVICE_ID}', person, '{admin}', true) on conflict (member, team)
      do update set roles = array['admin'] || array_remove(members.roles, 'admin'), permanent = true where not members.permanent;
    return null;
  end $$;
`
