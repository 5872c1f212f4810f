-- A little of everything that a migration written by hand, or another program, may add.
create schema "Side Car";
create type "Side Car".mood as enum ('calm', 'it''s fine');
create type public.pair as (low integer, label text collate "C");
create type public.span as range (subtype = float8, subtype_diff = float8mi);
create domain public.code as varchar(8) not null default 'none' check (value <> '');
create collation public.plain (locale = 'C');
create sequence public.tickets as integer increment 5 start 100 cycle;
select nextval('public.tickets');
create sequence public.unused;

create table "Side Car"."odd ""name" (
  id integer generated always as identity (start 7) primary key,
  serial bigserial,
  "the mood" "Side Car".mood not null default 'calm',
  gone text,
  codes public.code[],
  pair public.pair,
  span public.span,
  note text collate public.plain,
  twice integer generated always as (id * 2) stored,
  moment timestamptz, wall timestamp, day date, wait interval, ratio float8, price money, bytes bytea
) with (fillfactor = 80);
alter table "Side Car"."odd ""name" drop gone, alter note set statistics 50, alter note set storage external, replica identity full;
insert into "Side Car"."odd ""name" ("the mood", codes, pair, span, note, moment, wall, day, wait, ratio, price, bytes) values
  ('it''s fine', '{a,b}', (1, 'x'), '[1.5,2)', E'tab\t line\n\\.\n\\N école 🎉', '2020-03-04 05:06:07.123456+09', '2020-03-04 05:06', '2020-03-04',
    '-1 year +2 days -00:00:03', 0.1::float8 + 0.2::float8, 12.34, '\x00ff0a'),
  ('calm', null, null, null, '', 'infinity', null, '0044-03-15 BC', null, 'NaN', null, '');
alter table "Side Car"."odd ""name" add constraint later check (note <> '') not valid;
create statistics public.odd_together on day, wait from "Side Car"."odd ""name";
comment on table "Side Car"."odd ""name" is 'It''s odd.';
comment on column "Side Car"."odd ""name".note is 'Any text.';
comment on constraint later on "Side Car"."odd ""name" is 'Only of new rows.';

create table public.hens (id integer primary key, egg integer not null, mother integer references public.hens);
create table public.eggs (id integer primary key, hen integer not null references public.hens deferrable);
insert into public.hens values (1, 1, 2), (2, 1, 1);
insert into public.eggs values (1, 1);
alter table public.hens add foreign key (egg) references public.eggs, cluster on hens_pkey;
create view public.broods with (security_barrier) as select hens.*, count(*) from public.hens join public.eggs on hen = hens.id group by hens.id;
create materialized view public.flock as select count(*) as hens from public.broods;
create unique index on public.flock (hens);
create rule keep as on delete to public.eggs do instead nothing;
create aggregate public.product(integer) (sfunc = int4mul, stype = integer, initcond = '1');
alter table public.hens enable row level security;
create policy few on public.hens as restrictive for update to pg_database_owner using (id < 9) with check (id < 8);
grant select (id), update (egg) on public.hens to pg_database_owner;

create table public.readings (day date not null, value integer default 1 check (value > 0), primary key (day)) partition by range (day);
create table public.readings_old partition of public.readings for values from (minvalue) to ('2020-01-01');
create table public.readings_rest partition of public.readings default;
create index on public.readings (value);
insert into public.readings values ('2019-01-01'), ('2021-01-01');
create table public.animals (name text not null check (name <> ''));
create unlogged table public.birds (wings integer) inherits (public.animals);
insert into public.birds values ('wren', 2);
create table public.nothing ();
insert into public.nothing default values;

create extension citext;
create table public.nicknames (name public.citext primary key);
insert into public.nicknames values ('Wren');

create domain public.weight as integer check (value > 0);
alter table public.hens add weights public.weight[];

create table public.audit (id serial primary key, task uuid);
insert into public.audit (task) values (null);
create function public.audited() returns trigger language plpgsql security definer as $$
begin
  insert into public.audit (task) values (new.id);
  return new;
end $$;
revoke all on function public.audited from public;
create trigger audited after insert on records.tasks for each row execute function public.audited();
create trigger idle after update on records.tasks for each row execute function public.audited();
alter table records.tasks disable trigger idle;
create function public.audits() returns bigint language sql begin atomic select count(*) from public.audit; end;
create index tasks_by_length on records.tasks (length(name)) where priority > 1;
