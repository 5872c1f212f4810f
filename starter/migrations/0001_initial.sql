-- Create tables
create table records."posts" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "title" text not null,
  "body" text not null default '',
  "state" text not null default 'draft',
  "stateData" jsonb not null default '{}'
);
alter table records."posts" enable row level security;
grant select, insert, update, delete on records."posts" to pg_database_owner;

-- Add keys, indexes and policies
alter table records."posts" add constraint "posts.key"
  primary key (owner, id);
alter table records."posts" add constraint "posts.state.check"
  check ("state" in ('draft', 'published'));
create index "posts.index" on records."posts" (owner, created, id);
create policy "owner" on records."posts" using (owner = typestate.user_id());
