-- Create tables
create table records."customers" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "email" text not null,
  "name" text not null default '',
  "tags" text[] not null default '{}',
  "doorCode" text,
  "spent" bigint not null default '0',
  "_terms" bigint[] generated always as (typestate.terms(owner, array["name", "email"]::text[] || "tags", '{}'::text[] || "tags")) stored
);
alter table records."customers" enable row level security;
grant select, insert, update, delete on records."customers" to pg_database_owner;
create table records."samples" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "text" text not null,
  "code" text,
  "link" text,
  "uri" text,
  "host" text,
  "ipv4" text,
  "ipv6" text,
  "lasts" text,
  "day" date,
  "moment" timestamptz(3),
  "uuid" uuid,
  "price" numeric not null default '0.00',
  "whole" bigint not null default '0',
  "ratio" double precision,
  "flag" boolean not null default 'true',
  "level" text not null default 'mid',
  "colour" text,
  "note" text,
  "greeting" text not null default E'it''s
\\here',
  "levels" text[] not null default '{}',
  "numbers" double precision[],
  "days" date[],
  "moments" timestamptz(3)[],
  "prices" numeric[],
  "size" jsonb,
  "counts" jsonb not null default '{}',
  "lines" jsonb,
  "either" jsonb,
  "meta" jsonb,
  "anything" jsonb,
  "parentId" uuid,
  "keeper" uuid,
  "limit" bigint,
  "where" text,
  "offset" bigint
);
alter table records."samples" enable row level security;
grant select, insert, update, delete on records."samples" to pg_database_owner;
create table records."orders" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "customerId" uuid not null,
  "cents" bigint not null,
  "state" text not null default 'open',
  "stateData" jsonb not null default '{}',
  "_assignee" uuid generated always as ((case state when 'paid' then "stateData" ->> 'packer' end)::uuid) stored
);
alter table records."orders" enable row level security;
grant select, insert, update, delete on records."orders" to pg_database_owner;

-- Add keys, indexes and policies
alter table records."customers" add constraint "customers.key"
  primary key (owner, id);
alter table records."samples" add constraint "samples.key"
  primary key (owner, id);
alter table records."samples" add constraint "samples.level.check"
  check ("level" in ('high', 'low', 'mid'));
alter table records."samples" add constraint "samples.colour.check"
  check ("colour" in ('green', 'red'));
alter table records."samples" add constraint "samples.levels.check"
  check ("levels" <@ array['high', 'low', 'mid']);
alter table records."orders" add constraint "orders.key"
  primary key (owner, id);
alter table records."orders" add constraint "orders.state.check"
  check ("state" in ('cancelled', 'open', 'paid', 'shipped'));
create index "customers.index" on records."customers" (owner, created, id);
create unique index "customers.email.unique" on records."customers" (owner, md5("email"));
create index "customers._terms.index" on records."customers" using gin (_terms);
create index "samples.index" on records."samples" (owner, created, id);
create unique index "samples.code.day.unique" on records."samples" (owner, md5("code"), "day");
create index "samples.level.index" on records."samples" (owner, "level", id);
create index "samples.flag.moment.index" on records."samples" (owner, "flag", "moment", id);
create index "samples.text.index" on records."samples" (owner, md5("text"), id);
create index "samples.parentId.referrers" on records."samples" (owner, "parentId", created, id);
create index "samples.keeper.referrers" on records."samples" (owner, "keeper", created, id);
create index "orders.index" on records."orders" (owner, created, id);
create index "orders.customerId.referrers" on records."orders" (owner, "customerId", created, id);
create index "orders._assignee.index" on records."orders" (_assignee, id) where _assignee is not null;
create policy "owner" on records."customers" using (owner = typestate.user_id());
create policy "owner" on records."samples" using (owner = typestate.user_id());
create policy "owner" on records."orders" using (owner = typestate.user_id());
create policy "assignee" on records."orders" for select using (_assignee = typestate.user_id());
alter table records."samples" add constraint "samples.parentId.ref"
  foreign key (owner, "parentId") references records."samples" deferrable;
alter table records."samples" add constraint "samples.keeper.ref"
  foreign key ("keeper") references typestate.users;
alter table records."orders" add constraint "orders.customerId.ref"
  foreign key (owner, "customerId") references records."customers" deferrable;
alter table records."orders" add constraint "orders._assignee.ref"
  foreign key ("_assignee") references typestate.users;
