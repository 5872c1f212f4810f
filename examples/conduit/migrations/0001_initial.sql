-- Create tables
create table records."accounts" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "user" uuid not null,
  "email" text not null,
  "passwordHash" text not null,
  "_caseless.email" text generated always as (md5(typestate.caseless("email"))) stored
);
alter table records."accounts" enable row level security;
grant select, insert, update, delete on records."accounts" to pg_database_owner;
create table records."profiles" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "user" uuid not null,
  "username" text not null,
  "bio" text not null default '',
  "image" text not null default '',
  "_caseless.username" text generated always as (md5(typestate.caseless("username"))) stored
);
alter table records."profiles" enable row level security;
grant select, insert, update, delete on records."profiles" to pg_database_owner;
create table records."follows" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "profileId" uuid not null,
  "user" uuid not null
);
alter table records."follows" enable row level security;
grant select, insert, update, delete on records."follows" to pg_database_owner;
create table records."articles" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "authorId" uuid not null,
  "key" text not null,
  "title" text not null,
  "description" text not null,
  "body" text not null,
  "tagList" text[] not null default '{}',
  "_terms" bigint[] generated always as (typestate.terms(owner, array[]::text[] || "tagList", '{}'::text[] || "tagList")) stored
);
alter table records."articles" enable row level security;
grant select, insert, update, delete on records."articles" to pg_database_owner;
create table records."favorites" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "articleId" uuid not null,
  "user" uuid not null
);
alter table records."favorites" enable row level security;
grant select, insert, update, delete on records."favorites" to pg_database_owner;
create table records."comments" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "articleId" uuid not null,
  "authorId" uuid not null,
  "number" bigint not null,
  "body" text not null
);
alter table records."comments" enable row level security;
grant select, insert, update, delete on records."comments" to pg_database_owner;
create table records."keys" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "purpose" text not null,
  "value" text not null
);
alter table records."keys" enable row level security;
grant select, insert, update, delete on records."keys" to pg_database_owner;

-- Add keys, indexes and policies
alter table records."accounts" add constraint "accounts.key"
  primary key (owner, id);
alter table records."profiles" add constraint "profiles.key"
  primary key (owner, id);
alter table records."follows" add constraint "follows.key"
  primary key (owner, id);
alter table records."articles" add constraint "articles.key"
  primary key (owner, id);
alter table records."favorites" add constraint "favorites.key"
  primary key (owner, id);
alter table records."comments" add constraint "comments.key"
  primary key (owner, id);
alter table records."keys" add constraint "keys.key"
  primary key (owner, id);
create index "accounts.index" on records."accounts" (owner, created, id);
create unique index "accounts.user.unique" on records."accounts" (owner, "user");
create unique index "accounts.email.unique" on records."accounts" (owner, "_caseless.email");
create index "accounts.user.referrers" on records."accounts" (owner, "user", created, id);
create index "profiles.index" on records."profiles" (owner, created, id);
create unique index "profiles.user.unique" on records."profiles" (owner, "user");
create unique index "profiles.username.unique" on records."profiles" (owner, "_caseless.username");
create index "profiles.user.referrers" on records."profiles" (owner, "user", created, id);
create index "follows.index" on records."follows" (owner, created, id);
create unique index "follows.profileId.user.unique" on records."follows" (owner, "profileId", "user");
create index "follows.profileId.referrers" on records."follows" (owner, "profileId", created, id);
create index "follows.user.referrers" on records."follows" (owner, "user", created, id);
create index "articles.index" on records."articles" (owner, created, id);
create unique index "articles.key.unique" on records."articles" (owner, md5("key"));
create index "articles.authorId.referrers" on records."articles" (owner, "authorId", created, id);
create index "articles._terms.index" on records."articles" using gin (_terms);
create index "favorites.index" on records."favorites" (owner, created, id);
create unique index "favorites.articleId.user.unique" on records."favorites" (owner, "articleId", "user");
create index "favorites.articleId.referrers" on records."favorites" (owner, "articleId", created, id);
create index "favorites.user.referrers" on records."favorites" (owner, "user", created, id);
create index "comments.index" on records."comments" (owner, created, id);
create unique index "comments.articleId.number.unique" on records."comments" (owner, "articleId", "number");
create index "comments.articleId.referrers" on records."comments" (owner, "articleId", created, id);
create index "comments.authorId.referrers" on records."comments" (owner, "authorId", created, id);
create index "keys.index" on records."keys" (owner, created, id);
create unique index "keys.purpose.unique" on records."keys" (owner, md5("purpose"));
create policy "read" on records."accounts" for select using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id()) or ctid = '(4294967295,0)'));
create policy "create" on records."accounts" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
create policy "update" on records."accounts" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."accounts" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
create policy "read" on records."profiles" for select using (owner = '00000000-0000-8000-8000-000000000001'
  and (select typestate.caller_is('service', 'service.anyone')));
create policy "create" on records."profiles" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
create policy "update" on records."profiles" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."profiles" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
create policy "read" on records."follows" for select using (owner = '00000000-0000-8000-8000-000000000001'
  and (select typestate.caller_is('service', 'service.anyone')));
create policy "create" on records."follows" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())));
create policy "update" on records."follows" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."follows" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())));
create policy "read" on records."articles" for select using (owner = '00000000-0000-8000-8000-000000000001'
  and (select typestate.caller_is('service', 'service.anyone')));
create policy "create" on records."articles" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."profiles" where (owner = '00000000-0000-8000-8000-000000000001' and id between "articles"."authorId" and "articles"."authorId" and "user" = (select typestate.user_id())) order by id offset 0)));
create policy "update" on records."articles" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."profiles" where (owner = '00000000-0000-8000-8000-000000000001' and id between "articles"."authorId" and "articles"."authorId" and "user" = (select typestate.user_id())) order by id offset 0)))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."articles" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."profiles" where (owner = '00000000-0000-8000-8000-000000000001' and id between "articles"."authorId" and "articles"."authorId" and "user" = (select typestate.user_id())) order by id offset 0)));
create policy "read" on records."favorites" for select using (owner = '00000000-0000-8000-8000-000000000001'
  and (select typestate.caller_is('service', 'service.anyone')));
create policy "create" on records."favorites" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())));
create policy "update" on records."favorites" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."favorites" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "user" = (select typestate.user_id())));
create policy "read" on records."comments" for select using (owner = '00000000-0000-8000-8000-000000000001'
  and (select typestate.caller_is('service', 'service.anyone')));
create policy "create" on records."comments" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."profiles" where (owner = '00000000-0000-8000-8000-000000000001' and id between "comments"."authorId" and "comments"."authorId" and "user" = (select typestate.user_id())) order by id offset 0)));
create policy "update" on records."comments" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."comments" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."profiles" where (owner = '00000000-0000-8000-8000-000000000001' and id between "comments"."authorId" and "comments"."authorId" and "user" = (select typestate.user_id())) order by id offset 0)));
create policy "read" on records."keys" for select using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or ctid = '(4294967295,0)'));
create policy "create" on records."keys" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
create policy "update" on records."keys" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."keys" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
alter table records."accounts" add constraint "accounts.user.ref"
  foreign key ("user") references typestate.users;
alter table records."profiles" add constraint "profiles.user.ref"
  foreign key ("user") references typestate.users;
alter table records."follows" add constraint "follows.profileId.ref"
  foreign key (owner, "profileId") references records."profiles" deferrable;
alter table records."follows" add constraint "follows.user.ref"
  foreign key ("user") references typestate.users;
alter table records."articles" add constraint "articles.authorId.ref"
  foreign key (owner, "authorId") references records."profiles" deferrable;
alter table records."favorites" add constraint "favorites.articleId.ref"
  foreign key (owner, "articleId") references records."articles" deferrable;
alter table records."favorites" add constraint "favorites.user.ref"
  foreign key ("user") references typestate.users;
alter table records."comments" add constraint "comments.articleId.ref"
  foreign key (owner, "articleId") references records."articles" deferrable;
alter table records."comments" add constraint "comments.authorId.ref"
  foreign key (owner, "authorId") references records."profiles" deferrable;
call typestate.set_readers('accounts',
  $$array_remove(array['service.' || "user"] || '{}'::text[], null)$$);
call typestate.set_readers('profiles',
  $$'{service.anyone}'::text[]$$);
call typestate.set_readers('follows',
  $$'{service.anyone}'::text[]$$);
call typestate.set_readers('articles',
  $$'{service.anyone}'::text[]$$);
call typestate.set_readers('favorites',
  $$'{service.anyone}'::text[]$$);
call typestate.set_readers('comments',
  $$'{service.anyone}'::text[]$$);
call typestate.set_readers('keys',
  $$'{}'::text[]$$);
