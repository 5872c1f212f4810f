import { SERVICE_ID } from '../../src/access/principals.ts'
import { MEMBERSHIP } from './membership.ts'
import { USER_STATUS } from './user-status.ts'

/**
 * Teams. A team is one more owner, and so is the service, whose own team has its id. As a transaction
 * begins, `titles_of` looks up what its user is in the team that they named and in the service's. The
 * policies then ask `caller_is`, so that no row and no statement pays for another look-up.
 */
export const TEAMS = `
  -- The service can be an actor, and so be in a ref(users). No user can have its name.
  insert into typestate.users (id, name) values ('${SERVICE_ID}', '');

  create table typestate.teams (
    id uuid primary key,
    name text not null,
    created timestamptz(3) not null default now()
  );
  insert into typestate.teams (id, name) values ('${SERVICE_ID}', 'service');

  create table typestate.members (
    team uuid references typestate.teams on delete cascade,
    member uuid constraint "members.member.ref" references typestate.users,
    roles text[] not null,
    permanent boolean not null default false, -- The user \`admin\`, in the service's team.
    primary key (member, team)
  );
  create index on typestate.members (team, member);

  create function typestate.team_id() returns uuid language sql stable parallel safe
    return nullif(current_setting('typestate.team_id', true), '')::uuid;

  create function typestate.titles() returns text[] language sql stable parallel safe
    return coalesce(nullif(current_setting('typestate.titles', true), ''), '{}')::text[];

  create function typestate.caller_is(variadic titles text[]) returns boolean language sql stable parallel safe
    return typestate.titles() && titles;

  -- A writer holds the team, so that it cannot be deleted from under a new record. A foreign key
  -- would have all of a team's writers share the lock on one row, which costs far more.
  create function typestate.titles_of(person uuid, named uuid, is_writing boolean) returns text[]
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    titles text[] := '{service.anyone}';
    prefix text;
    held text[];
    role text;
  begin
    if is_writing and named is not null then
      role := pg_advisory_xact_lock_shared(hashtext('typestate.teams'), uuid_hash(named));
    end if;
    if person is not null then titles := titles || array['service.members', 'service.' || person]; end if;
    for prefix, held in
      select case team when '${SERVICE_ID}' then 'service.' else 'team.' end, roles
      from typestate.members where member = person and team in (named, '${SERVICE_ID}')
    loop
      if prefix = 'team.' then titles := titles || array['team.anyone', 'team.members', 'team.' || person]; end if;
      foreach role in array held loop titles := titles || (prefix || role); end loop;
    end loop;
    if named <> '${SERVICE_ID}' and not 'team.anyone' = any(titles) then
      titles := titles || array(select 'team.anyone' from typestate.teams where id = named);
    end if;
    return titles;
  end $$;

  create function typestate.refuse_deleted_team() returns boolean language plpgsql as $$
  begin
    raise check_violation using constraint = 'teams.deleted', message = 'That team has been deleted.';
  end $$;

  -- The tables' policies admit the service to any team. Every write has an event, so this one keeps it
  -- out of a team that was deleted before its transaction came to hold it.
  create policy shared_insert on typestate.events for insert with check (case owner
    when '${SERVICE_ID}' then typestate.caller_is('service.members', 'service')
    when typestate.team_id() then case
      when typestate.caller_is('team.anyone') then typestate.caller_is('team.members', 'service')
      else typestate.refuse_deleted_team()
    end
  end);

  -- Whose records refer to some of the service's, for a cascade. The service then acts for each in turn.
  create function typestate.referring_owners(resource text, field text, parents uuid[], most integer)
    returns table (owner uuid, is_team boolean) language plpgsql stable security definer set search_path = pg_catalog as $$
  begin
    if not typestate.caller_is('service') then return; end if;
    return query execute format('select owner, exists (select from typestate.teams where id = owner)
      from (select distinct owner from records.%I where %I = any($1) limit $2) owners order by 1 desc', resource, field)
      using parents, most;
  end $$;

  -- As rows_with_terms, for an owner whom the caller has in reach. The policies then judge each row.
  create function typestate.rows_with_terms(resource text, terms bigint[], whose uuid) returns tid[]
    language plpgsql stable security definer set search_path = pg_catalog set enable_seqscan = off as $$
  declare
    places tid[];
  begin
    if (whose in (typestate.team_id(), '${SERVICE_ID}')) is not true then return '{}'; end if;
    execute format('select array(select ctid from records.%I where _terms @> $1 and (owner = $2) is true)', resource)
      into places using terms, whose;
    return places;
  end $$;
${USER_STATUS}${MEMBERSHIP}`
