import { SERVICE_ID } from '../../src/access/principals.ts'
import { ADMIN_ROLE } from '../../src/access/roles.ts'
import { REQUEST_ROLE } from '../connection/preamble.ts'

/**
 * What generated migrations call to change owners and roles. New owners are chosen first, for every
 * resource, and records are handed over later. So a child can ask where its parent is going, and a
 * backfill in between still sees whose each record was.
 */
export const HANDOVERS = `
  -- Empty between migrations. No two records share an id.
  create table typestate.new_owners (id uuid primary key, resource text not null, owner uuid not null);

  create function typestate.new_owner(record uuid) returns uuid language sql stable strict
    return (select owner from typestate.new_owners where id = record);

  -- A record for which the choice is null stays. A deleted one still has events or effects, and is judged as it last was.
  create procedure typestate.choose_owners(resource text, choice text) language plpgsql as $$
  declare
    last jsonb;
    chosen uuid;
  begin
    execute format('lock table records.%I in access exclusive mode', resource);
    execute format('insert into typestate.new_owners select id, %1$L, coalesce((%2$s)::uuid, owner) from records.%1$I', resource, choice);
    analyze typestate.new_owners;
    for last in
      select distinct on ("recordId") record::jsonb from (
        select "recordId", id, record from typestate.events where starts_with(type, resource || '.')
        union all
        select "recordId", null, record from typestate.jobs where jobs.resource = choose_owners.resource and actor is not null
      ) past where typestate.new_owner("recordId") is null
      order by "recordId", id desc nulls last, case when id is null then record::jsonb -> 'version' end desc
    loop
      begin
        execute format('select (%2$s)::uuid from jsonb_populate_record(null::records.%1$I, $1) %1$I', resource, choice)
          into chosen using (select jsonb_object_agg(key, value) from jsonb_each(last) where value <> '{"typestate.lost": true}');
      exception
        when lock_not_available or deadlock_detected then raise;
        when others then chosen := null;
      end;
      insert into typestate.new_owners values ((last ->> 'id')::uuid, resource, coalesce(chosen, (last ->> 'owner')::uuid));
    end loop;
  end $$;

  -- A replay is withdrawn if its holder loses the record. Where that depends on a rule, refit asks the policies.
  create procedure typestate.hand_over(resource text) language plpgsql as $$
  declare
    stray typestate.new_owners;
  begin
    -- A script's user may have no row. But a new owner whom nobody knows is far likelier a slip.
    execute format('select chosen.* from typestate.new_owners chosen join records.%I _row using (id)
      where chosen.owner <> _row.owner and not exists (select from typestate.users where id = chosen.owner)
        and not exists (select from typestate.teams where id = chosen.owner) limit 1', resource) into stray;
    if stray.id is not null then
      raise 'Some % would belong to no team or user that is known: the row % would have the owner %.', resource, stray.id, stray.owner;
    end if;
    call typestate.forget_derived(resource);
    call typestate.put_copies(format($query$
      select copies.*, case
        when key is null or holder = chosen.owner or typestate.kind_of(chosen.owner) <> 'user'
          and exists (select from records.%1$I _row where (_row.owner, _row.id) = (copies.whose, chosen.id))
        then record || jsonb_build_object('owner', chosen.owner) end as becomes
      from typestate.copies, lateral (select (record ->> 'id')::uuid) _copy(id),
        lateral (select _copy.id, typestate.new_owner(_copy.id) as owner offset 0) chosen
      where resource = %1$L and chosen.owner <> whose$query$, resource));
    execute format('update records.%I _row set owner = chosen.owner, version = version + 1
      from typestate.new_owners chosen where chosen.id = _row.id and chosen.owner <> _row.owner', resource);
    update typestate.jobs set owner = chosen.owner, id = gen_random_uuid()
      from typestate.new_owners chosen where (chosen.resource, chosen.id) = (hand_over.resource, "recordId")
        and actor is null and chosen.owner <> jobs.owner;
    delete from typestate.new_owners where new_owners.resource = hand_over.resource;
  end $$;

  create function typestate.can_own(owner uuid, kinds text[]) returns boolean language sql stable as $$
    select kind = any(kinds) and case kind
      when 'team' then exists (select from typestate.teams where id = owner)
      else not exists (select from typestate.users where id = owner and status = 'erased') end
    from typestate.kind_of(owner) kind
  $$;

  create procedure typestate.require_owners(resource text, variadic kinds text[]) language plpgsql as $$
  declare
    stray record;
  begin
    execute format('select * from (select owner, min(id::text) as id from records.%I group by owner offset 0) owners
      where not typestate.can_own(owner, $1) limit 1', resource) into stray using kinds;
    if stray.id is not null then
      raise 'Some % would belong to no %: the row % has the owner %.', resource, array_to_string(kinds, ' or '), stray.id, stray.owner;
    end if;
  end $$;

  -- For a backfill: a team with the user's name and with them as its admin, made when it is first asked for.
  -- Any other owner is given back, so that it also serves where some records are a team's already.
  create function typestate.own_team(person uuid) returns uuid language plpgsql strict as $$
  declare
    made uuid := overlay(overlay(md5('team of ' || person) placing '8' from 13) placing '8' from 17);
  begin
    if not typestate.may_join(person) then return person; end if;
    insert into typestate.teams (id, name) select made, left(name, 200)
      from typestate.users where id = person on conflict do nothing;
    if found then
      insert into typestate.members (team, member, roles) values (made, person, '{${ADMIN_ROLE}}');
    elsif not exists (select from typestate.members where (member, team) = (person, made)) then
      -- They would lose their records, to people whom they may never have chosen.
      raise 'The user % has left %, the team that was made for them. Add them again, or give their records another owner.', person, made;
    end if;
    return made;
  end $$;

  -- What the policies say, asked as a request would ask it.
  create function typestate.may_read(reader uuid, resource text, whose uuid, record uuid) returns boolean
    language plpgsql set role = ${REQUEST_ROLE} set row_security = on as $$
  declare
    team uuid := nullif(whose, '${SERVICE_ID}');
    is_readable boolean;
  begin
    perform set_config('typestate.user_id', reader::text, true), set_config('typestate.team_id', coalesce(team::text, ''), true),
      set_config('typestate.titles', typestate.titles_of(reader, team), true);
    execute format('select exists (select from records.%I where (owner, id) = ($1, $2))', resource)
      into is_readable using whose, record;
    return is_readable;
  end $$;

  create function typestate.is_hidden(reader uuid, resource text, whose uuid, record uuid) returns boolean
    language plpgsql as $$
  declare
    is_there boolean;
  begin
    execute format('select exists (select from records.%I where (owner, id) = ($1, $2))', resource)
      into is_there using whose, record;
    return is_there and not typestate.may_read(reader, resource, whose, record);
  end $$;

  create procedure typestate.rename_role(was text, becomes text) language sql as $$
    update typestate.members set roles = array_replace(array_remove(roles, becomes), was, becomes) where was = any(roles);
    -- Stamping anew goes by the old stamp where a parent's version has expired.
    update typestate.events
      set readers = array_replace(array_replace(readers, 'team.' || was, 'team.' || becomes), 'service.' || was, 'service.' || becomes)
      where readers && array['team.' || was, 'service.' || was];
  $$;

  create procedure typestate.forget_role(role text) language sql as $$
    update typestate.members set roles = array_remove(roles, role) where role = any(roles);
  $$;
`
