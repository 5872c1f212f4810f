-- Create tables
create table records."expenses" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "claimant" uuid not null,
  "purpose" text not null,
  "cents" bigint not null,
  "state" text not null default 'draft',
  "stateData" jsonb not null default '{}',
  "_terms" bigint[] generated always as (typestate.terms(owner, array["purpose"]::text[], '{}'::text[])) stored
);
alter table records."expenses" enable row level security;
grant select, insert, update, delete on records."expenses" to pg_database_owner;
create table records."items" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "expenseId" uuid not null,
  "note" text not null
);
alter table records."items" enable row level security;
grant select, insert, update, delete on records."items" to pg_database_owner;

-- Add keys, indexes and policies
alter table records."expenses" add constraint "expenses.key"
  primary key (owner, id);
alter table records."expenses" add constraint "expenses.state.check"
  check ("state" in ('approved', 'bounced', 'draft', 'expired', 'paid', 'rejected', 'submitted'));
alter table records."items" add constraint "items.key"
  primary key (owner, id);
create index "expenses.index" on records."expenses" (owner, created, id);
create index "expenses.claimant.referrers" on records."expenses" (owner, "claimant", created, id);
create index "expenses._terms.index" on records."expenses" using gin (_terms);
create index "expenses.state.readers" on records."expenses" (owner, "state", created, id);
create index "items.index" on records."items" (owner, created, id);
create index "items.expenseId.referrers" on records."items" (owner, "expenseId", created, id);
create policy "read" on records."expenses" for select using (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end)
  and ((select typestate.caller_is('service', 'team.admin')) or ("claimant" = (select typestate.user_id()) or ((select typestate.caller_is('team.finance')) and state in ('approved', 'bounced', 'paid', 'rejected', 'submitted'))) or ctid = '(4294967295,0)'));
create policy "create" on records."expenses" for insert with check (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end));
create policy "update" on records."expenses" for update using (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end)
  and ((select typestate.caller_is('service')) or "claimant" = (select typestate.user_id())))
  with check (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end));
create policy "delete" on records."expenses" for delete using (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end)
  and ((select typestate.caller_is('service')) or "claimant" = (select typestate.user_id())));
create policy "read" on records."items" for select using (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end)
  and ((select typestate.caller_is('service')) or ((select typestate.caller_is('team.admin')) or exists (select from "records"."expenses" where owner = "items".owner and id between "items"."expenseId" and "items"."expenseId" order by id offset 0)) or ctid = '(4294967295,0)'));
create policy "create" on records."items" for insert with check (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end)
  and ((select typestate.caller_is('service')) or exists (select from "records"."expenses" where (owner = "items".owner and id between "items"."expenseId" and "items"."expenseId" and ("claimant" = (select typestate.user_id()) and state in ('draft'))) order by id offset 0)));
create policy "update" on records."items" for update using (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end)
  and ((select typestate.caller_is('service')) or exists (select from "records"."expenses" where (owner = "items".owner and id between "items"."expenseId" and "items"."expenseId" and ("claimant" = (select typestate.user_id()) and state in ('draft'))) order by id offset 0)))
  with check (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end));
create policy "delete" on records."items" for delete using (owner = (select case when typestate.caller_is('service', 'team.members') then typestate.team_id() end)
  and ((select typestate.caller_is('service')) or exists (select from "records"."expenses" where (owner = "items".owner and id between "items"."expenseId" and "items"."expenseId" and ("claimant" = (select typestate.user_id()) and state in ('draft'))) order by id offset 0)));
alter table records."items" add constraint "items.expenseId.ref"
  foreign key (owner, "expenseId") references records."expenses" deferrable;
call typestate.set_readers('expenses',
  $$array_remove('{team.admin}'::text[] || array['team.' || "claimant"] || case when state in ('approved') then '{team.finance}'::text[] else null end || case when state in ('bounced') then '{team.finance}'::text[] else null end || case when state in ('paid') then '{team.finance}'::text[] else null end || case when state in ('rejected') then '{team.finance}'::text[] else null end || case when state in ('submitted') then '{team.finance}'::text[] else null end || '{}'::text[], null)$$);
call typestate.set_readers('items',
  $$array_remove(typestate.readers_before('expenses', owner, "expenseId", _event, _stamp) || '{}'::text[], null)$$);
