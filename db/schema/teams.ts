import { SERVICE_ID } from '../../src/access/principals.ts'
import { MEMBERSHIP } from './membership.ts'
import { USER_STATUS } from './user-status.ts'

/**
 * Teams. A team is one more owner, and so is the service, whose own team has its id. Ahead of a statement,
 * PostgreSQL looks up what its user is in the team that they named and in the service's, and notes
 * those titles. The policies then ask `caller_is`, so that no row pays for another look-up.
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
  -- Replays of a deleted team's records outlast it, and must not pass for a user's.
  create table typestate.former_teams (id uuid primary key);

  -- Titles are text with a comma on each side of every one, which is far quicker to search than an array.
  create function typestate.titles_of_anybody(person uuid) returns text language sql immutable
    return ',service.anyone,' || coalesce('service.members,service.' || person::text || ',', '');
  create function typestate.titles_in(team uuid, member uuid, roles text[]) returns text language plpgsql immutable as $$
  begin
    return typestate.titles_of_anybody(member) || case team
      when '${SERVICE_ID}' then array_to_string(array(select 'service.' || unnest(roles) || ','), '')
      else array_to_string(array(select 'team.' || unnest('{anyone,members}' || roles || member::text) || ','), '') end;
  end $$;

  create table typestate.members (
    team uuid references typestate.teams on delete cascade,
    member uuid constraint "members.member.ref" references typestate.users,
    roles text[] not null,
    permanent boolean not null default false, -- The user \`admin\`, in the service's team.
    titles text generated always as (typestate.titles_in(team, member, roles)) stored,
    primary key (member, team)
  );
  create index on typestate.members (team, member);

  -- For the look-up ahead of a statement, which a function's call or the table's policy would double.
  create view typestate.own_titles as select member, team, titles from typestate.members where member = typestate.user_id();
  grant select on typestate.own_titles to pg_database_owner;

  create function typestate.team_id() returns uuid language sql stable parallel safe
    return nullif(current_setting('typestate.team_id', true), '')::uuid;

  create function typestate.titles() returns text[] language sql stable parallel safe
    return array_remove(string_to_array(coalesce(current_setting('typestate.titles', true), ''), ','), '');

  -- Whether they have any of these. The planner works the patterns out, which leaves a statement two calls to set up.
  create function typestate.patterns_for(titles text[]) returns text[] language plpgsql immutable parallel safe as $$
  begin
    return array(select '%,' || replace(unnest(titles), '_', E'\\\\_') || ',%');
  end $$;
  create function typestate.caller_is(variadic titles text[]) returns boolean language sql stable parallel safe
    return coalesce(current_setting('typestate.titles', true), '') like any(typestate.patterns_for(titles));

  create function typestate.titles_of(person uuid, named uuid) returns text
    language plpgsql security definer set search_path = pg_catalog as $$
  declare
    held text;
  begin
    select string_agg(titles, '') into held from typestate.members where member = person and team in (named, '${SERVICE_ID}');
    if strpos(held, ',team.') > 0 then return held; end if;
    held := coalesce(held, typestate.titles_of_anybody(person));
    if named is null or named = '${SERVICE_ID}' then return held; end if;
    return held || coalesce((select 'team.anyone,' from typestate.teams where id = named), '');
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
