import { SERVICE_ID } from '../../src/access/principals.ts'
import { ADMIN_ROLE } from '../../src/access/roles.ts'

/** How many webhooks a second are checked for news, by all instances together. */
const CHECKS_A_SECOND = 10_000
const SOONEST_CHECK_MS = 100
/** Only asking for retries can make this many. */
const ATTEMPTS_KEPT = 20

/** Each table is reached by its index, however small it was when the plan was made. */
const DEFINER = `language plpgsql security definer set search_path = pg_catalog
    set enable_seqscan = off set enable_bitmapscan = off set jit = off`

/** What the requests call. As in membership.ts, each gives the name of its refusal, or null. */
const MANAGING = `
  -- The locks keep the maker from being disabled, demoted or signed out meanwhile, and missing the new row.
  create function typestate.create_webhook(
    named uuid, made_with uuid, hook uuid, target text, prefixes text[], held text[], key text, most integer
  ) returns text ${DEFINER} as $$
  declare
    person uuid := typestate.user_id();
    until timestamptz;
  begin
    perform from typestate.users where id = person and status = 'active' for no key update;
    if not found then return 'signedOut'; end if;
    if named is not null then
      perform from typestate.members where (member, team) = (person, named) and '${ADMIN_ROLE}' = any(roles) for share;
      if not found then return 'notAdmin'; end if;
    end if;
    if made_with is not null then
      select expires into until from typestate.tokens where id = made_with for key share;
      if not found then return 'signedOut'; end if;
    end if;
    delete from typestate.webhooks where maker = person and expires <= now();
    if (select count(*) from typestate.webhooks where maker = person) >= most then return 'tooMany'; end if;
    -- It is due once to begin with, since a check for news that comes before the commit misses it.
    insert into typestate.webhooks (id, maker, team, token, expires, url, types, scopes, secret, next, cursor) values (
      hook, person, named, made_with, until, target, prefixes, held, key, now(), typestate.settled_event_id(coalesce(named, person)));
    return null;
  end $$;

  create function typestate.retry_delivery(hook uuid, delivery uuid, now timestamptz) returns text ${DEFINER} as $$
  declare
    why_not text;
  begin
    select disabled into why_not from typestate.webhooks
      where id = hook and typestate.manages_webhook(maker, team) for no key update;
    if not found then return 'unknownDelivery'; end if;
    if why_not is not null then return 'disabled'; end if;
    update typestate.deliveries set state = 'pending', due = now, tries = 0 where (webhook, id) = (hook, delivery);
    if not found then return 'unknownDelivery'; end if;
    update typestate.webhooks set next = least(next, now) where id = hook and lease is null;
    return null;
  end $$;
`

/** What db/webhooks/claim.ts calls. Whoever wants both locks takes the webhook's before a delivery's. */
const DELIVERING = `
  create view typestate.webhooks_with_news as select id from typestate.webhooks hook
    where disabled is null and coalesce(
      (select id from typestate.events where owner = hook.owner and id > hook.cursor order by id limit 1),
      (select id from typestate.events where hook.team is null and assignee = hook.owner and id > hook.cursor order by id limit 1)
    ) is not null;

  -- One row. While the sequence of events stands at \`quiet_at\`, no webhook can have news.
  create table typestate.webhook_watch (id boolean primary key, quiet_at bigint, checked timestamptz, pause interval);
  insert into typestate.webhook_watch values (true, null, '-infinity', '0');

  -- The order matters, as in settled_event_id: the sequence, then the writers' markers, then the events.
  create function typestate.check_webhooks(now timestamptz, at_once boolean) returns void
    ${DEFINER} set enable_sort = off as $$
  declare
    so_far bigint := pg_sequence_last_value('typestate.event_ids');
    is_settled boolean;
    behind uuid[];
  begin
    if not exists (select from typestate.webhooks) then return; end if;
    perform from typestate.webhook_watch where id and quiet_at is distinct from so_far
      and clock_timestamp() not between checked and checked + pause for update skip locked;
    if not (found or at_once) then return; end if;
    is_settled := not exists (select from pg_locks
      where locktype = 'advisory' and mode = 'ShareLock' and objsubid = 1
        and database = (select oid from pg_database where datname = current_database()));
    behind := array(select id from typestate.webhooks_with_news);
    update typestate.webhooks set next = now where id = any(array(
      select id from typestate.webhooks
      where id = any(behind) and lease is null and (next <= now or rests_until > now) is not true
      for no key update skip locked));
    if at_once then return; end if;
    -- One that was passed over here is still behind at the next check, so that check must take place.
    update typestate.webhook_watch set checked = clock_timestamp(),
      quiet_at = case when is_settled and behind = '{}' then so_far end,
      pause = greatest(interval '${SOONEST_CHECK_MS} ms', (select count(*) from typestate.webhooks) * interval '1 s' / ${CHECKS_A_SECOND})
      where id;
  end $$;

  -- Every maker's first comes before any maker's second. \`held\` are those that this instance has already.
  create function typestate.claim_webhooks(
    held uuid[], makers uuid[], per_maker integer, most integer, at_once boolean, now timestamptz, until timestamptz
  ) returns setof json ${DEFINER} as $$
  begin
    perform typestate.check_webhooks(now, at_once);
    return query update typestate.webhooks hook set next = until, lease = gen_random_uuid()
      where id = any(array(
        select id from typestate.webhooks where id = any(array(
          select id from (
            select id, next, row_number() over (partition by maker order by next) + cardinality(array_positions(makers, maker)) as place
            from typestate.webhooks where next <= now and disabled is null and id <> all(held)
          ) due where place <= per_maker order by place, next limit most
        )) and (next <= now) is true for no key update skip locked))
      returning json_build_object(
        'id', id, 'lease', lease, 'maker', maker, 'team', team, 'url', url, 'secret', secret, 'types', types, 'scopes', scopes,
        'cursor', cursor::text, 'hasNews', exists (select from typestate.webhooks_with_news where id = hook.id));
  end $$;

  -- Moves the cursor, adds a delivery for each event that it passed, and gives those that are due.
  create function typestate.take_deliveries(
    hook uuid, claim uuid, reached bigint, ids uuid[], events bigint[], most integer, now timestamptz
  ) returns setof json ${DEFINER} as $$
  begin
    delete from typestate.webhooks where id = hook and expires <= statement_timestamp();
    perform from typestate.webhooks where id = hook and lease = claim and disabled is null for no key update;
    if not found then return; end if;
    update typestate.webhooks set cursor = reached where id = hook and cursor <> reached;
    insert into typestate.deliveries (webhook, id, event, created, due)
      select hook, id, event, now, now from unnest(ids, events) added(id, event);
    return query select json_build_object('id', id, 'eventId', event::text, 'tries', tries, 'due', due)
      from typestate.deliveries where webhook = hook and due <= now order by due, id limit most;
  end $$;

  -- Notes how the attempts went, and gives the webhook up until there is more to do.
  create function typestate.release_webhook(
    hook uuid, claim uuid, outcomes jsonb, is_gone boolean, now timestamptz, has_more boolean, not_before timestamptz
  ) returns void ${DEFINER} as $$
  declare
    outcome record;
    soonest timestamptz;
  begin
    perform from typestate.webhooks where id = hook and lease = claim for no key update;
    if not found then return; end if;
    for outcome in select * from jsonb_to_recordset(outcomes) each(id uuid, due timestamptz, state text, attempt jsonb, "pauseMs" float8) loop
      -- If \`due\` has moved, a retry was asked for meanwhile, and is still to come.
      update typestate.deliveries set
        state = case due when outcome.due then outcome.state else state end,
        tries = case due when outcome.due then tries + 1 else tries end,
        due = case due when outcome.due then now + outcome."pauseMs" * interval '1 ms' else due end,
        attempts = case when outcome.attempt is null then attempts
          else attempts[cardinality(attempts) + 2 - ${ATTEMPTS_KEPT}:] || outcome.attempt end
        where (webhook, id) = (hook, outcome.id);
    end loop;
    soonest := case when has_more then now
      else (select due from typestate.deliveries where webhook = hook and due is not null order by due limit 1) end;
    update typestate.webhooks set lease = null, disabled = case when is_gone then 'gone' else disabled end,
      rests_until = nullif(not_before, now),
      next = case when soonest is not null then greatest(soonest, not_before) end where id = hook;
  end $$;
`

/** What ends a webhook, besides the keys that cascade, and what a migration changes in one. */
const ENDING = `
  create function typestate.end_webhooks_of_admin() returns trigger ${DEFINER} as $$
  begin
    delete from typestate.webhooks where (maker, team) = (new.member, new.team);
    return null;
  end $$;
  create trigger end_webhooks after update of roles on typestate.members for each row
    when ('${ADMIN_ROLE}' = any(old.roles) and '${ADMIN_ROLE}' <> all(new.roles)) execute function typestate.end_webhooks_of_admin();

  -- A disabled user's tokens work again once they are enabled, and so do their webhooks, from where they were.
  create function typestate.suit_webhooks_to_maker() returns trigger ${DEFINER} as $$
  begin
    if new.status = 'disabled' then
      update typestate.webhooks set disabled = 'makerDisabled' where maker = new.id and disabled is null;
    elsif new.status = 'active' then
      update typestate.webhooks set disabled = null where maker = new.id and disabled = 'makerDisabled';
      if found then update typestate.webhook_watch set quiet_at = null where id; end if;
    else
      delete from typestate.webhooks where maker = new.id;
    end if;
    return null;
  end $$;
  create trigger suit_webhooks after update of status on typestate.users for each row
    when (old.status <> new.status) execute function typestate.suit_webhooks_to_maker();

  -- With null, the resource is dropped. A worker that holds the old names loses its lease, or it would pass events over.
  create procedure typestate.rename_in_webhooks(was text, becomes text) language sql as $$
    update typestate.webhooks set lease = null, next = case when lease is null then next else '-infinity' end,
      (types, scopes) = (
        array_remove(array(select case split_part(type, '.', 1)
          when was then becomes || substr(type, length(was) + 1) else type end from unnest(types) type), null),
        array_remove(array(select case split_part(scope, ':', 1)
          when was then becomes || substr(scope, length(was) + 1) else scope end from unnest(scopes) scope), null)),
      -- Left with no types, it would be for all of them.
      disabled = case when becomes is null and was = all(select split_part(unnest(types), '.', 1)) and types <> '{}'
        then 'typesRemoved' else disabled end
      where was in (select substring(unnest(types || scopes) from '^[^.:]*'));
  $$;

  alter procedure typestate.rename_resource rename to rename_stored_resource;
  create procedure typestate.rename_resource(was text, becomes text) language sql as $$
    call typestate.rename_stored_resource(was, becomes);
    call typestate.rename_in_webhooks(was, becomes);
  $$;
  alter procedure typestate.forget_resource rename to forget_stored_resource;
  create procedure typestate.forget_resource(resource text) language sql as $$
    call typestate.forget_stored_resource(resource);
    call typestate.rename_in_webhooks(resource, null);
  $$;
`

/**
 * A webhook is a follower of a feed whose cursor is stored, so a write knows nothing of it. A delivery
 * holds only an event's id, and each attempt reads that event again as the webhook's maker.
 *
 * A worker claims a whole webhook, by putting its `next` off as it does a job's. So only a few of its
 * deliveries are ever in flight, and however many wait, no other webhook's claim has to pass over them.
 */
export const WEBHOOKS = `
  create table typestate.webhooks (
    id uuid primary key,
    maker uuid not null references typestate.users,
    team uuid, -- Null for the maker's own feed.
    owner uuid not null generated always as (coalesce(team, maker)) stored,
    token uuid references typestate.tokens on delete cascade, -- Null if the maker signed in elsewhere.
    expires timestamptz(3),
    scopes text[] not null,
    url text not null,
    types text[] not null,
    secret text not null, -- Not a hash, since it signs.
    created timestamptz(3) not null default now(),
    disabled text,
    cursor bigint not null,
    next timestamptz, -- When it may be claimed. Null while it has nothing to send.
    rests_until timestamptz, -- News brings \`next\` forward, but not while it rests.
    lease uuid, -- Only the latest claim can move the cursor.
    foreign key (maker, team) references typestate.members on delete cascade
  ) with (autovacuum_vacuum_scale_factor = 0.02);
  create index on typestate.webhooks (owner, id);
  create index on typestate.webhooks (maker, team);
  create index on typestate.webhooks (token);
  create index on typestate.webhooks (next) where next is not null and disabled is null;

  -- No foreign key: revoking a token must not wait for a million of these. Retention takes them.
  create table typestate.deliveries (
    webhook uuid,
    id uuid,
    event bigint not null,
    created timestamptz(3) not null,
    state text not null default 'pending',
    due timestamptz, -- Only while it is pending.
    tries integer not null default 0, -- Since it was made, or last asked for.
    attempts jsonb[] not null default '{}',
    primary key (webhook, id)
  ) with (autovacuum_vacuum_scale_factor = 0.02);
  create index on typestate.deliveries (webhook, due, id) where due is not null;
  create index on typestate.deliveries using brin (created);

  create function typestate.manages_webhook(maker uuid, team uuid) returns boolean language sql stable
    return case
      when team is null then maker = typestate.user_id()
      when team = '${SERVICE_ID}' then typestate.caller_is('service.${ADMIN_ROLE}')
      else team = typestate.team_id() and typestate.caller_is('team.${ADMIN_ROLE}') end;

  alter table typestate.webhooks enable row level security;
  create policy managers on typestate.webhooks using (typestate.manages_webhook(maker, team) and (expires <= now()) is not true);
  grant delete, select (id, maker, team, owner, expires, url, types, created, disabled) on typestate.webhooks to pg_database_owner;
  alter table typestate.deliveries enable row level security;
  create policy managers on typestate.deliveries using ((select true from typestate.webhooks where id = webhook));
  grant select on typestate.deliveries to pg_database_owner;
${MANAGING}${DELIVERING}${ENDING}`
