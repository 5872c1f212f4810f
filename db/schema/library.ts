import { ASSIGNMENTS } from './assignments.ts'
import { COPIES } from './copies.ts'
import { DATA_AND_KEYS } from './data-and-keys.ts'
import { EVENTS } from './events.ts'
import { HANDOVERS } from './handovers.ts'
import { JOB_CHANGES } from './job-changes.ts'
import { JOB_VIEWS } from './job-views.ts'
import { JOBS } from './jobs.ts'
import { NAMING } from './naming.ts'
import { READERS } from './readers.ts'
import { SEARCH } from './search.ts'
import { TEAMS } from './teams.ts'
import { WEBHOOKS } from './webhooks.ts'
import { WORDS } from './words.ts'

/** It depends on what the server has, so a restore too makes it in this way. */
export const UNICODE_COLLATION = `do $$ begin
    create collation typestate.unicode (provider = icu, locale = 'und');
  exception when feature_not_supported then
    execute format('create collation typestate.unicode (locale = %L)',
      (select datctype from pg_database where datname = current_database()));
  end $$`

/** The migrations of the library's own tables. Append only: a database records how many it has had. */
export const libraryMigrations: readonly string[] = [
  `
  create schema typestate;
  create schema records;
  grant usage on schema typestate, records to pg_database_owner;

  -- On a reused connection the setting is '', not null. Either way no row matches.
  create function typestate.user_id() returns uuid language sql stable parallel safe
    return nullif(current_setting('typestate.user_id', true), '')::uuid;

  -- Sorts and changes case by Unicode's rules, whatever the database's locale.
  ${UNICODE_COLLATION};

  create table typestate.library_migrations (
    version integer primary key,
    applied timestamptz(3) not null default now()
  );
  create table typestate.migrations (
    name text primary key,
    checksum text not null,
    applied timestamptz(3) not null default now()
  );

  create table typestate.users (
    id uuid primary key,
    name text not null constraint "users.name.unique" unique,
    created timestamptz(3) not null default now()
  );
  grant select, insert on typestate.users to pg_database_owner;

  create table typestate.tokens (
    id uuid primary key,
    owner uuid not null references typestate.users,
    parent uuid constraint "tokens.parent.ref" references typestate.tokens on delete cascade,
    name text not null,
    hash bytea not null unique,
    scopes text[] not null,
    expires timestamptz(3),
    created timestamptz(3) not null default now()
  );
  create index on typestate.tokens (owner, id);
  create index on typestate.tokens (parent);
  alter table typestate.tokens enable row level security;
  create policy owner on typestate.tokens using (owner = typestate.user_id());
  grant select, insert, delete on typestate.tokens to pg_database_owner;

  -- The one read that must happen before the user is known. It takes the secret's hash to get a row.
  create function typestate.token_with_hash(bytea) returns setof typestate.tokens
    language sql stable security definer set search_path = pg_catalog
    as 'select * from typestate.tokens where hash = $1';
  `,
  `
  create table typestate.idempotency_keys (
    owner uuid,
    key text,
    fingerprint text not null,
    result text,
    created timestamptz(3) not null default now(),
    primary key (owner, key)
  );
  create index on typestate.idempotency_keys (created);
  alter table typestate.idempotency_keys enable row level security;
  create policy owner on typestate.idempotency_keys using (owner = typestate.user_id());
  grant select, insert, update on typestate.idempotency_keys to pg_database_owner;
  `,
  EVENTS,
  SEARCH,
  `
  -- Generated migrations reach the library's tables only through procedures, so those stay free to change.
  create procedure typestate.rename_resource(was text, becomes text) language sql as $$
    update typestate.tokens set scopes = array(
      select regexp_replace(scope, '^' || was || ':', becomes || ':') from unnest(scopes) scope
    );
    update typestate.events set type = becomes || substr(type, length(was) + 1) where starts_with(type, was || '.');
  $$;

  create procedure typestate.rename_field(resource text, was text, becomes text) language sql as $$
    update typestate.events set record = (record::jsonb - was || jsonb_build_object(becomes, record::jsonb -> was))::text
      where starts_with(type, resource || '.') and record::jsonb ? was;
  $$;

  -- What has been dropped, or has become write-only, must not be readable through the past either.
  create procedure typestate.forget_resource(resource text) language sql as $$
    delete from typestate.events where starts_with(type, resource || '.');
  $$;
  create procedure typestate.forget_field(resource text, field text) language sql as $$
    update typestate.events set record = (record::jsonb - field)::text
      where starts_with(type, resource || '.') and record::jsonb ? field;
  $$;
  `,
  WORDS,
  ASSIGNMENTS,
  TEAMS,
  JOBS,
  COPIES,
  READERS,
  HANDOVERS,
  NAMING,
  JOB_CHANGES,
  DATA_AND_KEYS,
  JOB_VIEWS,
  WEBHOOKS,
]
