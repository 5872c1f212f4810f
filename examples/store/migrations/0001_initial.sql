-- Create tables
create table records."products" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "sku" text not null,
  "name" text not null,
  "stock" bigint not null,
  "state" text not null default 'planned',
  "stateData" jsonb not null default '{}',
  "_terms" bigint[] generated always as (typestate.terms(owner, array["name"]::text[], '{}'::text[])) stored
);
alter table records."products" enable row level security;
grant select, insert, update, delete on records."products" to pg_database_owner;
create table records."orders" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "customer" uuid not null,
  "state" text not null default 'basket',
  "stateData" jsonb not null default '{}'
);
alter table records."orders" enable row level security;
grant select, insert, update, delete on records."orders" to pg_database_owner;
create table records."lines" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "orderId" uuid not null,
  "productId" uuid not null,
  "quantity" bigint not null,
  "cents" bigint not null default '0'
);
alter table records."lines" enable row level security;
grant select, insert, update, delete on records."lines" to pg_database_owner;
create table records."wishes" (
  "id" uuid not null,
  "owner" uuid not null,
  "created" timestamptz(3) not null default statement_timestamp(),
  "modified" timestamptz(3) not null default statement_timestamp(),
  "version" bigint not null default 1,
  "productId" uuid not null
);
alter table records."wishes" enable row level security;
grant select, insert, update, delete on records."wishes" to pg_database_owner;

-- Add keys, indexes and policies
alter table records."products" add constraint "products.key"
  primary key (owner, id);
alter table records."products" add constraint "products.id.key"
  unique (id);
alter table records."products" add constraint "products.state.check"
  check ("state" in ('listed', 'planned'));
alter table records."orders" add constraint "orders.key"
  primary key (owner, id);
alter table records."orders" add constraint "orders.state.check"
  check ("state" in ('abandoned', 'basket', 'cancelled', 'placed', 'shipped'));
alter table records."lines" add constraint "lines.key"
  primary key (owner, id);
alter table records."wishes" add constraint "wishes.key"
  primary key (owner, id);
create index "products.index" on records."products" (owner, created, id);
create unique index "products.sku.unique" on records."products" (owner, md5("sku"));
create index "products._terms.index" on records."products" using gin (_terms);
create index "products.state.readers" on records."products" (owner, "state", created, id);
create index "orders.index" on records."orders" (owner, created, id);
create index "orders.customer.referrers" on records."orders" (owner, "customer", created, id);
create index "orders.state.readers" on records."orders" (owner, "state", created, id);
create index "lines.index" on records."lines" (owner, created, id);
create index "lines.orderId.referrers" on records."lines" (owner, "orderId", created, id);
create index "lines.productId.referrers" on records."lines" (owner, "productId", created, id);
create index "wishes.index" on records."wishes" (owner, created, id);
create index "wishes.productId.referrers" on records."wishes" (owner, "productId", created, id);
create index "wishes.productId.owners" on records."wishes" ("productId", owner);
create policy "read" on records."products" for select using (owner = '00000000-0000-8000-8000-000000000001'
  and ((select typestate.caller_is('service', 'service.staff')) or ((select typestate.caller_is('service.anyone')) and state in ('listed')) or ctid = '(4294967295,0)'));
create policy "create" on records."products" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service', 'service.staff')));
create policy "update" on records."products" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service', 'service.staff')))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."products" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
create policy "read" on records."orders" for select using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or ("customer" = (select typestate.user_id()) or ((select typestate.caller_is('service.staff')) and state in ('cancelled', 'placed', 'shipped'))) or ctid = '(4294967295,0)'));
create policy "create" on records."orders" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "update" on records."orders" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or "customer" = (select typestate.user_id())))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."orders" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')));
create policy "read" on records."lines" for select using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."orders" where owner = '00000000-0000-8000-8000-000000000001' and id between "lines"."orderId" and "lines"."orderId" order by id offset 0) or ctid = '(4294967295,0)'));
create policy "create" on records."lines" for insert with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."orders" where (owner = '00000000-0000-8000-8000-000000000001' and id between "lines"."orderId" and "lines"."orderId" and ("customer" = (select typestate.user_id()) and state in ('basket'))) order by id offset 0)));
create policy "update" on records."lines" for update using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and (select typestate.caller_is('service')))
  with check (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members')));
create policy "delete" on records."lines" for delete using (owner = '00000000-0000-8000-8000-000000000001' and (select typestate.caller_is('service', 'service.members'))
  and ((select typestate.caller_is('service')) or exists (select from "records"."orders" where (owner = '00000000-0000-8000-8000-000000000001' and id between "lines"."orderId" and "lines"."orderId" and ("customer" = (select typestate.user_id()) and state in ('basket'))) order by id offset 0)));
create policy "owner" on records."wishes" using (owner = typestate.user_id());
alter table records."lines" add constraint "lines.orderId.ref"
  foreign key (owner, "orderId") references records."orders" deferrable;
alter table records."lines" add constraint "lines.productId.ref"
  foreign key (owner, "productId") references records."products" deferrable;
alter table records."wishes" add constraint "wishes.productId.ref"
  foreign key ("productId") references records."products" (id) deferrable;
call typestate.set_readers('products',
  $$case when state in ('listed') then '{service.anyone}'::text[] else array_remove('{service.staff}'::text[] || '{}'::text[], null) end$$);
call typestate.set_readers('orders',
  $$array_remove(array['service.' || "customer"] || case when state in ('cancelled') then '{service.staff}'::text[] else null end || case when state in ('placed') then '{service.staff}'::text[] else null end || case when state in ('shipped') then '{service.staff}'::text[] else null end || '{}'::text[], null)$$);
call typestate.set_readers('lines',
  $$array_remove(typestate.readers_before('orders', '00000000-0000-8000-8000-000000000001', "orderId", _event, _stamp) || '{}'::text[], null)$$);
