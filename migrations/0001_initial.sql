-- Create tables
create table records."bookmarks" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "url" text not null,
  "title" text not null default '',
  "notes" text not null default '',
  "tags" text[] not null default '{}',
  "unread" boolean not null default 'false',
  "savedAt" timestamptz(3),
  "_terms" bigint[] generated always as (typestate.terms(owner, array["title", "notes", "url"]::text[] || "tags", '{}'::text[] || "tags")) stored
);
alter table records."bookmarks" enable row level security;
grant select, insert, update, delete on records."bookmarks" to pg_database_owner;
create table records."tasks" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "name" text not null,
  "priority" bigint not null default '3',
  "due" date,
  "state" text not null default 'new',
  "stateData" jsonb not null default '{}'
);
alter table records."tasks" enable row level security;
grant select, insert, update, delete on records."tasks" to pg_database_owner;
create table records."documents" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "title" text not null,
  "content" text not null default '',
  "state" text not null default 'draft',
  "stateData" jsonb not null default '{}',
  "_terms" bigint[] generated always as (typestate.terms(owner, array["title", "content"]::text[], '{}'::text[])) stored,
  "_assignee" uuid generated always as ((case state when 'review' then "stateData" ->> 'reviewer' end)::uuid) stored
);
alter table records."documents" enable row level security;
grant select, insert, update, delete on records."documents" to pg_database_owner;
create table records."threads" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "title" text not null,
  "commentCount" bigint not null default '0'
);
alter table records."threads" enable row level security;
grant select, insert, update, delete on records."threads" to pg_database_owner;
create table records."comments" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "threadId" uuid not null,
  "body" text not null
);
alter table records."comments" enable row level security;
grant select, insert, update, delete on records."comments" to pg_database_owner;

-- Add keys, indexes and policies
alter table records."bookmarks" add constraint "bookmarks.key"
  primary key (owner, id);
alter table records."tasks" add constraint "tasks.key"
  primary key (owner, id);
alter table records."tasks" add constraint "tasks.state.check"
  check ("state" in ('complete', 'inProgress', 'new'));
alter table records."documents" add constraint "documents.key"
  primary key (owner, id);
alter table records."documents" add constraint "documents.state.check"
  check ("state" in ('archived', 'draft', 'published', 'review'));
alter table records."threads" add constraint "threads.key"
  primary key (owner, id);
alter table records."comments" add constraint "comments.key"
  primary key (owner, id);
create index "bookmarks.index" on records."bookmarks" (owner, created, id);
create unique index "bookmarks.url.unique" on records."bookmarks" (owner, md5("url"));
create index "bookmarks._terms.index" on records."bookmarks" using gin (_terms);
create index "tasks.index" on records."tasks" (owner, created, id);
create index "documents.index" on records."documents" (owner, created, id);
create index "documents._terms.index" on records."documents" using gin (_terms);
create index "documents._assignee.index" on records."documents" (_assignee, id) where _assignee is not null;
create index "threads.index" on records."threads" (owner, created, id);
create index "comments.index" on records."comments" (owner, created, id);
create index "comments.threadId.referrers" on records."comments" (owner, "threadId", created, id);
create policy "owner" on records."bookmarks" using (owner = typestate.user_id());
create policy "owner" on records."tasks" using (owner = typestate.user_id());
create policy "owner" on records."documents" using (owner = typestate.user_id());
create policy "assignee" on records."documents" for select using (_assignee = typestate.user_id());
create policy "owner" on records."threads" using (owner = typestate.user_id());
create policy "owner" on records."comments" using (owner = typestate.user_id());
alter table records."documents" add constraint "documents._assignee.ref"
  foreign key ("_assignee") references typestate.users;
alter table records."comments" add constraint "comments.threadId.ref"
  foreign key (owner, "threadId") references records."threads" deferrable;
