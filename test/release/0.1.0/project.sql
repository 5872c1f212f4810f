SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA records;
CREATE SCHEMA typestate;
CREATE COLLATION typestate.unicode (provider = icu, locale = 'und');
CREATE FUNCTION records.band(cents bigint) RETURNS text
    LANGUAGE plpgsql IMMUTABLE
    AS $$
begin
  return case when cents > 100 then 'big' else 'small' end;
end;
$$;
CREATE FUNCTION typestate.assignment_lasts(record uuid, since bigint) RETURNS boolean
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog'
    AS $_$
    select not exists (select from typestate.events
      where "recordId" = $1 and id > $2 and assignee is distinct from typestate.user_id())
  $_$;
CREATE PROCEDURE typestate.forget_field(IN resource text, IN field text)
    LANGUAGE sql
    AS $$
    update typestate.events set record = (record::jsonb - field)::text
      where starts_with(type, resource || '.') and record::jsonb ? field;
  $$;
CREATE PROCEDURE typestate.forget_resource(IN resource text)
    LANGUAGE sql
    AS $$
    delete from typestate.events where starts_with(type, resource || '.');
  $$;
CREATE FUNCTION typestate.last_event_id(reader uuid, ceiling bigint) RETURNS bigint
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog'
    AS $_$
    select greatest(0,
      (select max(id) from typestate.events where owner = $1 and id <= $2),
      (select max(id) from typestate.events where assignee = $1 and id <= $2),
      (select id from typestate.expired_events where owner = $1))
  $_$;
CREATE FUNCTION typestate.marker_of(uuid) RETURNS bigint
    LANGUAGE sql IMMUTABLE STRICT
    RETURN ((((uuid_hash($1) & 16383) + 16384))::bigint << 48);
CREATE FUNCTION typestate.next_event_id(owner uuid, assignee uuid) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
  declare
    -- Kept for the transaction, so that a million events take one lock and not a million.
    so_far bigint := nullif(current_setting('typestate.events_so_far', true), '');
    done text;
  begin
    if so_far is null then
      so_far := set_config('typestate.events_so_far', pg_sequence_last_value('typestate.event_ids')::text, true);
    end if;
    done := pg_advisory_xact_lock_shared(typestate.marker_of(owner) | so_far);
    done := pg_advisory_xact_lock_shared(typestate.marker_of(assignee) | so_far);
    return nextval('typestate.event_ids');
  end $$;
CREATE PROCEDURE typestate.rename_field(IN resource text, IN was text, IN becomes text)
    LANGUAGE sql
    AS $$
    update typestate.events set record = (record::jsonb - was || jsonb_build_object(becomes, record::jsonb -> was))::text
      where starts_with(type, resource || '.') and record::jsonb ? was;
  $$;
CREATE PROCEDURE typestate.rename_resource(IN was text, IN becomes text)
    LANGUAGE sql
    AS $$
    update typestate.tokens set scopes = array(
      select regexp_replace(scope, '^' || was || ':', becomes || ':') from unnest(scopes) scope
    );
    update typestate.events set type = becomes || substr(type, length(was) + 1) where starts_with(type, was || '.');
  $$;
CREATE FUNCTION typestate.rows_with_terms(resource text, terms bigint[]) RETURNS tid[]
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog'
    SET enable_seqscan TO 'off'
    AS $_$
  declare
    places tid[];
  begin
    -- "is true" keeps the planner from reading the owner's whole index as well.
    execute format('select array(select ctid from records.%I where _terms @> $1 and (owner = $2) is true)', resource)
      into places using terms, typestate.user_id();
    return places;
  end $_$;
CREATE FUNCTION typestate.settled_event_id() RETURNS bigint
    LANGUAGE plpgsql
    AS $$
  declare
    ceiling bigint;
  begin
    if pg_is_in_recovery() then return null; end if; -- A standby cannot see the markers.
    select last_value into ceiling from typestate.event_ids;
    select least(ceiling, min(marker - typestate.marker_of(typestate.user_id()))) into ceiling
      from pg_locks, lateral (select classid::bigint << 32 | objid::bigint) key(marker)
      where locktype = 'advisory' and mode = 'ShareLock' and objsubid = 1
        and database = (select oid from pg_database where datname = current_database())
        and marker >> 48 = typestate.marker_of(typestate.user_id()) >> 48;
    return (select typestate.last_event_id(typestate.user_id(), ceiling));
  end $$;
CREATE FUNCTION typestate.terms(owner uuid, texts text[], items text[]) RETURNS bigint[]
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
  declare
    salt bigint := uuid_hash_extended(owner, 0);
    terms bigint[] := '{}';
    term text;
  begin
    foreach term in array string_to_array(typestate.words(array_to_string(texts, ' ')), ' ') loop
      terms := terms || hashtextextended(term, salt);
    end loop;
    foreach term in array coalesce(items, '{}') loop
      terms := terms || hashtextextended(term, ~salt);
    end loop;
    return terms;
  end $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE typestate.tokens (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    parent uuid,
    name text NOT NULL,
    hash bytea NOT NULL,
    scopes text[] NOT NULL,
    expires timestamp(3) with time zone,
    created timestamp(3) with time zone DEFAULT now() NOT NULL
);
CREATE FUNCTION typestate.token_with_hash(bytea) RETURNS SETOF typestate.tokens
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog'
    AS $_$select * from typestate.tokens where hash = $1$_$;
CREATE FUNCTION typestate.user_id() RETURNS uuid
    LANGUAGE sql STABLE PARALLEL SAFE
    RETURN (NULLIF(current_setting('typestate.user_id'::text, true), ''::text))::uuid;
CREATE FUNCTION typestate.words(text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $_$
  begin
    if octet_length($1) = length($1) then
      return btrim(regexp_replace(upper($1 collate "C"), '[^0-9A-Z]+', ' ', 'g'));
    end if;
    $1 := upper(normalize($1, nfkd) collate typestate.unicode);
    $1 := regexp_replace($1, '[\u00ad\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff]', '', 'g');
    $1 := replace(replace(translate($1, 'ØŁĐÐĦ', 'OLDDH'), 'Æ', 'AE'), 'Œ', 'OE');
    $1 := regexp_replace($1, '[\u3041-\u3098\u309d-\u30fa\u30fc-\u30ff\u3400-\u9fff][\u3099\u309a]?', ' \& ', 'g');
    return btrim(regexp_replace($1 collate "C",
      '([^0-9A-Z\u00c0-\u1fff\u2c00-\u2dff\u3041-\ud7ff\U00010000-\U0001efff\U00020000-\U0003ffff]|[×÷・،؛؟।])+', ' ', 'g'));
  end $_$;
CREATE TABLE records.customers (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    email text NOT NULL,
    title text DEFAULT ''::text NOT NULL,
    tags text[] DEFAULT '{}'::text[] NOT NULL,
    "doorCode" text,
    spent bigint DEFAULT '0'::bigint NOT NULL,
    _terms bigint[] GENERATED ALWAYS AS (typestate.terms(owner, (ARRAY[title, email] || tags), ('{}'::text[] || tags))) STORED,
    blocked boolean DEFAULT false NOT NULL
);
CREATE VIEW records.big_spenders AS
 SELECT customers.id,
    customers.owner,
    customers.created,
    customers.modified,
    customers.version,
    customers.email,
    customers.title,
    customers.tags,
    customers."doorCode",
    customers.spent,
    customers._terms
   FROM records.customers
  WHERE (customers.spent > 100);
CREATE TABLE records.orders (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    "customerId" uuid NOT NULL,
    cents bigint NOT NULL,
    state text DEFAULT 'open'::text NOT NULL,
    "stateData" jsonb DEFAULT '{}'::jsonb NOT NULL,
    _assignee uuid GENERATED ALWAYS AS ((
CASE state
    WHEN 'paid'::text THEN ("stateData" ->> 'packer'::text)
    ELSE NULL::text
END)::uuid) STORED,
    currency text NOT NULL,
    CONSTRAINT "orders.state.check" CHECK ((state = ANY (ARRAY['cancelled'::text, 'open'::text, 'paid'::text, 'shipped'::text])))
);
CREATE TABLE records.samples (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    text text NOT NULL,
    code text,
    link text,
    uri text,
    host text,
    ipv4 text,
    ipv6 text,
    lasts text,
    day date,
    moment timestamp(3) with time zone,
    uuid uuid,
    price numeric DEFAULT 0.00 NOT NULL,
    whole bigint DEFAULT '0'::bigint NOT NULL,
    ratio double precision,
    flag boolean DEFAULT true NOT NULL,
    level text DEFAULT 'mid'::text NOT NULL,
    colour text,
    note text,
    greeting text DEFAULT 'it''s
\here'::text NOT NULL,
    levels text[] DEFAULT '{}'::text[] NOT NULL,
    numbers double precision[],
    days date[],
    moments timestamp(3) with time zone[],
    prices numeric[],
    size jsonb,
    counts jsonb DEFAULT '{}'::jsonb NOT NULL,
    lines jsonb,
    either jsonb,
    meta jsonb,
    anything jsonb,
    "parentId" uuid,
    keeper uuid,
    "limit" bigint,
    "where" text,
    "offset" bigint,
    CONSTRAINT "samples.colour.check" CHECK ((colour = ANY (ARRAY['green'::text, 'red'::text]))),
    CONSTRAINT "samples.level.check" CHECK ((level = ANY (ARRAY['high'::text, 'low'::text, 'mid'::text]))),
    CONSTRAINT "samples.levels.check" CHECK ((levels <@ ARRAY['high'::text, 'low'::text, 'mid'::text]))
);
CREATE SEQUENCE typestate.event_ids
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE typestate.events (
    id bigint NOT NULL,
    at timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    owner uuid NOT NULL,
    actor uuid NOT NULL,
    "recordId" uuid NOT NULL,
    assignee uuid,
    type text NOT NULL COLLATE pg_catalog."C",
    record text NOT NULL
);
CREATE TABLE typestate.expired_events (
    owner uuid NOT NULL,
    id bigint NOT NULL
);
CREATE TABLE typestate.idempotency_keys (
    owner uuid NOT NULL,
    key text NOT NULL,
    fingerprint text NOT NULL,
    result text,
    created timestamp(3) with time zone DEFAULT now() NOT NULL
);
CREATE TABLE typestate.library_migrations (
    version integer NOT NULL,
    applied timestamp(3) with time zone DEFAULT now() NOT NULL
);
CREATE TABLE typestate.migrations (
    name text NOT NULL,
    checksum text NOT NULL,
    applied timestamp(3) with time zone DEFAULT now() NOT NULL
);
CREATE TABLE typestate.users (
    id uuid NOT NULL,
    name text NOT NULL,
    created timestamp(3) with time zone DEFAULT now() NOT NULL
);
INSERT INTO records.customers VALUES
	('01a290b6-3c32-7000-b7ac-6f4a5c1e713d', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:51.8+00', '2026-12-19 23:49:51.8+00', 1, 'late@example.org', '', '{Café,東京}', 'write-only 2', 0, DEFAULT, true),
	('01a290b6-175f-7000-877a-e48a38dc414b', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:42.386+00', '2026-12-19 23:49:51.994+00', 3, 'early@example.org', 'مَدْرَسَة ภาษาไทยง่ายมาก İstanbul', '{}', 'write-only 1', 155, DEFAULT, false);
INSERT INTO records.orders VALUES
	('01a290b6-3c9a-7000-b056-65ea01731609', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:51.9+00', '2026-12-19 23:49:51.9+00', 1, '01a290b6-3c32-7000-b7ac-6f4a5c1e713d', 5, 'open', '{}', DEFAULT, 'USD'),
	('01a290b6-3ca6-7000-8f6c-e0cdd9e4d4ad', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:51.912+00', '2026-12-19 23:49:52.021+00', 3, '01a290b6-175f-7000-877a-e48a38dc414b', 5, 'shipped', '{"at": "2026-12-19T23:49:52.019Z", "tracking": "T1"}', DEFAULT, 'USD'),
	('01a290b6-3d26-7000-8d31-b5c56f0700c8', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:52.04+00', '2026-12-19 23:49:52.056+00', 2, '01a290b6-175f-7000-877a-e48a38dc414b', 5, 'cancelled', '{}', DEFAULT, 'USD'),
	('01a290b6-17b9-7000-a857-e6a066809e54', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:42.459+00', '2026-12-19 23:49:52.076+00', 4, '01a290b6-175f-7000-877a-e48a38dc414b', 150, 'paid', '{"packer": "01a290b6-172f-7000-af46-f831f5124e84", "remarks": ["Fragile"]}', DEFAULT, 'EUR'),
	('01a290b6-3d7c-7000-a9a3-259ed91efb89', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:52.126+00', '2026-12-19 23:49:52.126+00', 1, '01a290b6-175f-7000-877a-e48a38dc414b', 300, 'open', '{}', DEFAULT, 'CHF');
INSERT INTO records.samples VALUES
	('01a290b6-3dd1-7000-ac56-c7905e380d0c', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:52.215+00', '2026-12-19 23:49:52.215+00', 1, 'A long text, which a cursor holds only the start of. A long text, which a cursor holds only the start of. ''quoted'' "twice" \ 	
', 'ABC', 'https://example.org/a?b=c#d', 'urn:example:one', 'example.org', '192.0.2.1', '2001:db8::1', 'P1DT2H', '0001-01-01', '1999-12-31 18:29:59.999+00', '00000000-0000-4000-8000-000000000001', 12345678901234567890.50, 9007199254740991, 0.3333333333333333, false, 'high', 'green', '', 'it''s
\here', '{low,high}', '{1e+308,-5e-324,0.1}', '{2024-02-29}', '{"2001-02-03 04:05:06.007+00"}', '{0.10,-3}', '{"unit": null, "width": 1.5}', '{"": 2, "a b": 1}', '[{"sku": "x"}]', '{"why": "because"}', '{"deep": [{"er": null}], "😀": true, "large": 1000000000000000000000}', '"text"', NULL, '01a290b6-172f-7000-af46-f831f5124e84', 1, 'here', 2),
	('01a290b6-3df2-7000-917c-c24d29a56321', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:52.245+00', '2026-12-19 23:49:52.245+00', 1, 'Defaults', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0.00, 0, NULL, true, 'mid', NULL, NULL, 'it''s
\here', '{}', NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	('01a290b6-3dfe-7000-82e6-c3449073dd83', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '2026-12-19 23:49:52.256+00', '2026-12-19 23:49:52.256+00', 1, 'A long text, which a cursor holds only the start of. A long text, which a cursor holds only the start of. ''quoted'' "twice" \ 	
!', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0.00, 0, 2.5, true, 'low', 'red', NULL, 'it''s
\here', '{}', NULL, NULL, NULL, NULL, NULL, '{}', NULL, NULL, NULL, NULL, '01a290b6-3dd1-7000-ac56-c7905e380d0c', NULL, NULL, NULL, NULL);
INSERT INTO typestate.events VALUES
	(3, '2026-12-19 23:49:42.459+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-17b9-7000-a857-e6a066809e54', NULL, 'orders.created', '{"id":"01a290b6-17b9-7000-a857-e6a066809e54","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:42.459Z","modified":"2026-12-19T23:49:42.459Z","version":1,"state":"open","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":150,"stateData":{}}'),
	(4, '2026-12-19 23:49:42.528+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-17b9-7000-a857-e6a066809e54', '01a290b6-172f-7000-af46-f831f5124e84', 'orders.action.pay', '{"id":"01a290b6-17b9-7000-a857-e6a066809e54","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:42.459Z","modified":"2026-12-19T23:49:42.528Z","version":2,"state":"paid","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":150,"stateData":{"packer": "01a290b6-172f-7000-af46-f831f5124e84", "remarks": []}}'),
	(2, '2026-12-19 23:49:42.386+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-175f-7000-877a-e48a38dc414b', NULL, 'customers.created', '{"id": "01a290b6-175f-7000-877a-e48a38dc414b", "tags": [], "email": "early@example.org", "owner": "01a290b6-16fb-7000-971a-6c1fb4e1e2ca", "spent": 0, "title": "مَدْرَسَة ภาษาไทยง่ายมาก İstanbul", "created": "2026-12-19T23:49:42.386Z", "version": 1, "modified": "2026-12-19T23:49:42.386Z"}'),
	(5, '2026-12-19 23:49:42.552+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-175f-7000-877a-e48a38dc414b', NULL, 'customers.updated', '{"id": "01a290b6-175f-7000-877a-e48a38dc414b", "tags": [], "email": "early@example.org", "owner": "01a290b6-16fb-7000-971a-6c1fb4e1e2ca", "spent": 150, "title": "مَدْرَسَة ภาษาไทยง่ายมาก İstanbul", "created": "2026-12-19T23:49:42.386Z", "version": 2, "modified": "2026-12-19T23:49:42.552Z"}'),
	(6, '2026-12-19 23:49:51.8+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3c32-7000-b7ac-6f4a5c1e713d', NULL, 'customers.created', '{"id":"01a290b6-3c32-7000-b7ac-6f4a5c1e713d","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:51.800Z","modified":"2026-12-19T23:49:51.800Z","version":1,"email":"late@example.org","title":"","tags":["Café","東京"],"spent":0,"blocked":true}'),
	(7, '2026-12-19 23:49:51.9+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3c9a-7000-b056-65ea01731609', NULL, 'orders.created', '{"id":"01a290b6-3c9a-7000-b056-65ea01731609","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:51.900Z","modified":"2026-12-19T23:49:51.900Z","version":1,"state":"open","customerId":"01a290b6-3c32-7000-b7ac-6f4a5c1e713d","cents":5,"currency":"USD","stateData":{}}'),
	(8, '2026-12-19 23:49:51.912+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3ca6-7000-8f6c-e0cdd9e4d4ad', NULL, 'orders.created', '{"id":"01a290b6-3ca6-7000-8f6c-e0cdd9e4d4ad","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:51.912Z","modified":"2026-12-19T23:49:51.912Z","version":1,"state":"open","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":5,"currency":"USD","stateData":{}}'),
	(9, '2026-12-19 23:49:51.984+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3ca6-7000-8f6c-e0cdd9e4d4ad', '01a290b6-172f-7000-af46-f831f5124e84', 'orders.action.pay', '{"id":"01a290b6-3ca6-7000-8f6c-e0cdd9e4d4ad","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:51.912Z","modified":"2026-12-19T23:49:51.984Z","version":2,"state":"paid","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":5,"currency":"USD","stateData":{"packer": "01a290b6-172f-7000-af46-f831f5124e84", "remarks": []}}'),
	(10, '2026-12-19 23:49:51.994+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-175f-7000-877a-e48a38dc414b', NULL, 'customers.updated', '{"id":"01a290b6-175f-7000-877a-e48a38dc414b","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:42.386Z","modified":"2026-12-19T23:49:51.994Z","version":3,"email":"early@example.org","title":"مَدْرَسَة ภาษาไทยง่ายมาก İstanbul","tags":[],"spent":155,"blocked":false}'),
	(11, '2026-12-19 23:49:52.021+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-172f-7000-af46-f831f5124e84', '01a290b6-3ca6-7000-8f6c-e0cdd9e4d4ad', NULL, 'orders.action.ship', '{"id":"01a290b6-3ca6-7000-8f6c-e0cdd9e4d4ad","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:51.912Z","modified":"2026-12-19T23:49:52.021Z","version":3,"state":"shipped","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":5,"currency":"USD","stateData":{"at": "2026-12-19T23:49:52.019Z", "tracking": "T1"}}'),
	(12, '2026-12-19 23:49:52.04+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3d26-7000-8d31-b5c56f0700c8', NULL, 'orders.created', '{"id":"01a290b6-3d26-7000-8d31-b5c56f0700c8","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.040Z","modified":"2026-12-19T23:49:52.040Z","version":1,"state":"open","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":5,"currency":"USD","stateData":{}}'),
	(13, '2026-12-19 23:49:52.056+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3d26-7000-8d31-b5c56f0700c8', NULL, 'orders.action.cancel', '{"id":"01a290b6-3d26-7000-8d31-b5c56f0700c8","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.040Z","modified":"2026-12-19T23:49:52.056Z","version":2,"state":"cancelled","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":5,"currency":"USD","stateData":{}}'),
	(14, '2026-12-19 23:49:52.076+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-172f-7000-af46-f831f5124e84', '01a290b6-17b9-7000-a857-e6a066809e54', '01a290b6-172f-7000-af46-f831f5124e84', 'orders.action.remark', '{"id":"01a290b6-17b9-7000-a857-e6a066809e54","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:42.459Z","modified":"2026-12-19T23:49:52.076Z","version":4,"state":"paid","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":150,"currency":"EUR","stateData":{"packer": "01a290b6-172f-7000-af46-f831f5124e84", "remarks": ["Fragile"]}}'),
	(15, '2026-12-19 23:49:52.126+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3d7c-7000-a9a3-259ed91efb89', NULL, 'orders.created', '{"id":"01a290b6-3d7c-7000-a9a3-259ed91efb89","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.126Z","modified":"2026-12-19T23:49:52.126Z","version":1,"state":"open","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":300,"currency":"CHF","stateData":{}}'),
	(16, '2026-12-19 23:49:52.215+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3dd1-7000-ac56-c7905e380d0c', NULL, 'samples.created', '{"id":"01a290b6-3dd1-7000-ac56-c7905e380d0c","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.215Z","modified":"2026-12-19T23:49:52.215Z","version":1,"text":"A long text, which a cursor holds only the start of. A long text, which a cursor holds only the start of. ''quoted'' \"twice\" \\ \t\r\n","code":"ABC","link":"https://example.org/a?b=c#d","uri":"urn:example:one","host":"example.org","ipv4":"192.0.2.1","ipv6":"2001:db8::1","lasts":"P1DT2H","day":"0001-01-01","moment":"1999-12-31T18:29:59.999Z","uuid":"00000000-0000-4000-8000-000000000001","price":"12345678901234567890.50","whole":9007199254740991,"ratio":0.3333333333333333,"flag":false,"level":"high","colour":"green","note":"","greeting":"it''s\n\\here","levels":["low","high"],"numbers":[1e+308,-5e-324,0.1],"days":["2024-02-29"],"moments":["2001-02-03T04:05:06.007Z"],"prices":["0.10","-3"],"size":{"unit": null, "width": 1.5},"counts":{"": 2, "a b": 1},"lines":[{"sku": "x"}],"either":{"why": "because"},"meta":{"deep": [{"er": null}], "😀": true, "large": 1000000000000000000000},"anything":"text","keeper":"01a290b6-172f-7000-af46-f831f5124e84","limit":1,"where":"here","offset":2}'),
	(17, '2026-12-19 23:49:52.245+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3df2-7000-917c-c24d29a56321', NULL, 'samples.created', '{"id":"01a290b6-3df2-7000-917c-c24d29a56321","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.245Z","modified":"2026-12-19T23:49:52.245Z","version":1,"text":"Defaults","price":"0.00","whole":0,"flag":true,"level":"mid","note":null,"greeting":"it''s\n\\here","levels":[],"counts":{}}'),
	(18, '2026-12-19 23:49:52.256+00', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', '01a290b6-3dfe-7000-82e6-c3449073dd83', NULL, 'samples.created', '{"id":"01a290b6-3dfe-7000-82e6-c3449073dd83","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.256Z","modified":"2026-12-19T23:49:52.256Z","version":1,"text":"A long text, which a cursor holds only the start of. A long text, which a cursor holds only the start of. ''quoted'' \"twice\" \\ \t\r\n!","price":"0.00","whole":0,"ratio":2.5,"flag":true,"level":"low","colour":"red","note":null,"greeting":"it''s\n\\here","levels":[],"counts":{},"parentId":"01a290b6-3dd1-7000-ac56-c7905e380d0c"}');
INSERT INTO typestate.idempotency_keys VALUES
	('01a290b6-16fb-7000-971a-6c1fb4e1e2ca', 'customer', 'f291c56d112c625be47fcc076389921e999d18580cb9b497da5469e2ea4885d5', '{"id":"01a290b6-3c32-7000-b7ac-6f4a5c1e713d","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:51.800Z","modified":"2026-12-19T23:49:51.800Z","version":1,"email":"late@example.org","title":"","tags":["Café","東京"],"spent":0,"blocked":true}', '2026-12-19 23:49:51.789+00'),
	('01a290b6-172f-7000-af46-f831f5124e84', 'remark', 'bd272d9674fe64160d17432faa8913f069d8856c8672556980472d40c780f7a8', '{"id":"01a290b6-17b9-7000-a857-e6a066809e54","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:42.459Z","modified":"2026-12-19T23:49:52.076Z","version":4,"state":"paid","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":150,"currency":"EUR","stateData":{"packer":"01a290b6-172f-7000-af46-f831f5124e84","remarks":["Fragile"]}}', '2026-12-19 23:49:52.065+00'),
	('01a290b6-16fb-7000-971a-6c1fb4e1e2ca', 'reorder', 'e775734375a9a4c5fa148d9a0bb392d1c42f17fd885e20801cf66e63a6259f16', '{"id":"01a290b6-3d7c-7000-a9a3-259ed91efb89","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.126Z","modified":"2026-12-19T23:49:52.126Z","version":1,"state":"open","customerId":"01a290b6-175f-7000-877a-e48a38dc414b","cents":300,"currency":"CHF","stateData":{}}', '2026-12-19 23:49:52.112+00'),
	('01a290b6-16fb-7000-971a-6c1fb4e1e2ca', 'sample', '73cadda101ff7e4b5d0fe2b12dea3501656265d8c3251f6f44913a66538b43b2', '{"id":"01a290b6-3dd1-7000-ac56-c7905e380d0c","owner":"01a290b6-16fb-7000-971a-6c1fb4e1e2ca","created":"2026-12-19T23:49:52.215Z","modified":"2026-12-19T23:49:52.215Z","version":1,"text":"A long text, which a cursor holds only the start of. A long text, which a cursor holds only the start of. ''quoted'' \"twice\" \\ \t\r\n","code":"ABC","link":"https://example.org/a?b=c#d","uri":"urn:example:one","host":"example.org","ipv4":"192.0.2.1","ipv6":"2001:db8::1","lasts":"P1DT2H","day":"0001-01-01","moment":"1999-12-31T18:29:59.999Z","uuid":"00000000-0000-4000-8000-000000000001","price":"12345678901234567890.50","whole":9007199254740991,"ratio":0.3333333333333333,"flag":false,"level":"high","colour":"green","note":"","greeting":"it''s\n\\here","levels":["low","high"],"numbers":[1e+308,-5e-324,0.1],"days":["2024-02-29"],"moments":["2001-02-03T04:05:06.007Z"],"prices":["0.10","-3"],"size":{"unit": null, "width": 1.5},"counts":{"": 2, "a b": 1},"lines":[{"sku": "x"}],"either":{"why": "because"},"meta":{"deep": [{"er": null}], "😀": true, "large": 1000000000000000000000},"anything":"text","keeper":"01a290b6-172f-7000-af46-f831f5124e84","limit":1,"where":"here","offset":2}', '2026-12-19 23:49:52.209+00');
INSERT INTO typestate.library_migrations VALUES
	(1, '2026-12-19 23:49:40.725+00'),
	(2, '2026-12-19 23:49:40.725+00'),
	(3, '2026-12-19 23:49:40.725+00'),
	(4, '2026-12-19 23:49:40.725+00'),
	(5, '2026-12-19 23:49:40.725+00');
INSERT INTO typestate.migrations VALUES
	('0001_initial.sql', '1e1f2f6f06db20270a820621ed877659426784cbd89a22e9f47dfd76630e10f0', '2026-12-19 23:49:40.725+00'),
	('0002_customers_orders.sql', '9667f964a4e2530adbc0f904a2bf86e0060b97f122fb51b93e53ba0d12404af1', '2026-12-19 23:49:50.647+00'),
	('0003_by_hand.sql', 'd3725ad87f4c454f33ea1f558eb66dadef8336d5873300e26fa638dcd4425d83', '2026-12-19 23:49:50.647+00'),
	('0004_blocking.sql', 'b40004be5620c9c7d801e2567d06f2f943c34ff13106e78d6177b2c0b8577add', '2026-12-19 23:49:50.647+00');
INSERT INTO typestate.tokens VALUES
	('01a290b6-1625-7000-b2f0-c4f250d4f7c4', 'a0469793-45a6-546c-9729-de3b5e5c7641', NULL, 'admin', '\x6486ce54eecb91022c863d80d7f729f33d2555acf0c260031552d521aa235930', '{*:*}', NULL, '2026-12-19 23:49:42.023+00'),
	('01a290b6-1708-7000-bf23-8d417a2e1bc3', '01a290b6-16fb-7000-971a-6c1fb4e1e2ca', NULL, 'first', '\x7ed170feb70be4d1498479a6f6cee2b53f06ed1de395c83463d52bd7e0b71735', '{*:*}', NULL, '2026-12-19 23:49:42.279+00'),
	('01a290b6-1739-7000-a145-d57e59d0a1a9', '01a290b6-172f-7000-af46-f831f5124e84', NULL, 'first', '\x11b1793bd020bdc7d11a8254088ebfc485ea0bd9b55180e6df5b87ca58a40cbb', '{*:*}', NULL, '2026-12-19 23:49:42.321+00');
INSERT INTO typestate.users VALUES
	('a0469793-45a6-546c-9729-de3b5e5c7641', 'admin', '2026-12-19 23:49:42.023+00'),
	('01a290b6-16fb-7000-971a-6c1fb4e1e2ca', 'owner', '2026-12-19 23:49:42.279+00'),
	('01a290b6-172f-7000-af46-f831f5124e84', 'packer', '2026-12-19 23:49:42.321+00');
SELECT pg_catalog.setval('typestate.event_ids', 18, true);
ALTER TABLE ONLY records.customers
    ADD CONSTRAINT "customers.key" PRIMARY KEY (owner, id);
ALTER TABLE ONLY records.orders
    ADD CONSTRAINT "orders.key" PRIMARY KEY (owner, id);
ALTER TABLE ONLY records.samples
    ADD CONSTRAINT "samples.key" PRIMARY KEY (owner, id);
ALTER TABLE ONLY typestate.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (owner, id);
ALTER TABLE ONLY typestate.expired_events
    ADD CONSTRAINT expired_events_pkey PRIMARY KEY (owner);
ALTER TABLE ONLY typestate.idempotency_keys
    ADD CONSTRAINT idempotency_keys_pkey PRIMARY KEY (owner, key);
ALTER TABLE ONLY typestate.library_migrations
    ADD CONSTRAINT library_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY typestate.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (name);
ALTER TABLE ONLY typestate.tokens
    ADD CONSTRAINT tokens_hash_key UNIQUE (hash);
ALTER TABLE ONLY typestate.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);
ALTER TABLE ONLY typestate.users
    ADD CONSTRAINT "users.name.unique" UNIQUE (name);
ALTER TABLE ONLY typestate.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);
CREATE INDEX "customers._terms.index" ON records.customers USING gin (_terms);
CREATE UNIQUE INDEX "customers.email.unique" ON records.customers USING btree (owner, md5(email));
CREATE INDEX "customers.index" ON records.customers USING btree (owner, created, id);
CREATE INDEX customers_by_domain ON records.customers USING btree (split_part(email, '@'::text, 2));
CREATE INDEX "orders._assignee.index" ON records.orders USING btree (_assignee, id) WHERE (_assignee IS NOT NULL);
CREATE INDEX "orders.customerId.referrers" ON records.orders USING btree (owner, "customerId", created, id);
CREATE INDEX "orders.index" ON records.orders USING btree (owner, created, id);
CREATE UNIQUE INDEX "samples.code.day.unique" ON records.samples USING btree (owner, md5(code), day);
CREATE INDEX "samples.flag.moment.index" ON records.samples USING btree (owner, flag, moment, id);
CREATE INDEX "samples.index" ON records.samples USING btree (owner, created, id);
CREATE INDEX "samples.keeper.referrers" ON records.samples USING btree (owner, keeper, created, id);
CREATE INDEX "samples.level.index" ON records.samples USING btree (owner, level, id);
CREATE INDEX "samples.parentId.referrers" ON records.samples USING btree (owner, "parentId", created, id);
CREATE INDEX "samples.text.index" ON records.samples USING btree (owner, md5(text), id);
CREATE INDEX events_assignee_id_idx ON typestate.events USING btree (assignee, id) WHERE (assignee IS NOT NULL);
CREATE INDEX events_at_idx ON typestate.events USING brin (at);
CREATE INDEX "events_recordId_id_idx" ON typestate.events USING btree ("recordId", id);
CREATE INDEX idempotency_keys_created_idx ON typestate.idempotency_keys USING btree (created);
CREATE INDEX tokens_owner_id_idx ON typestate.tokens USING btree (owner, id);
CREATE INDEX tokens_parent_idx ON typestate.tokens USING btree (parent);
ALTER TABLE ONLY records.orders
    ADD CONSTRAINT "orders._assignee.ref" FOREIGN KEY (_assignee) REFERENCES typestate.users(id);
ALTER TABLE ONLY records.orders
    ADD CONSTRAINT "orders.customerId.ref" FOREIGN KEY (owner, "customerId") REFERENCES records.customers(owner, id) DEFERRABLE;
ALTER TABLE ONLY records.samples
    ADD CONSTRAINT "samples.keeper.ref" FOREIGN KEY (keeper) REFERENCES typestate.users(id);
ALTER TABLE ONLY records.samples
    ADD CONSTRAINT "samples.parentId.ref" FOREIGN KEY (owner, "parentId") REFERENCES records.samples(owner, id) DEFERRABLE;
ALTER TABLE ONLY typestate.tokens
    ADD CONSTRAINT "tokens.parent.ref" FOREIGN KEY (parent) REFERENCES typestate.tokens(id) ON DELETE CASCADE;
ALTER TABLE ONLY typestate.tokens
    ADD CONSTRAINT tokens_owner_fkey FOREIGN KEY (owner) REFERENCES typestate.users(id);
CREATE POLICY assignee ON records.orders FOR SELECT USING ((_assignee = typestate.user_id()));
ALTER TABLE records.customers ENABLE ROW LEVEL SECURITY;
ALTER TABLE records.orders ENABLE ROW LEVEL SECURITY;
CREATE POLICY owner ON records.customers USING ((owner = typestate.user_id()));
CREATE POLICY owner ON records.orders USING ((owner = typestate.user_id()));
CREATE POLICY owner ON records.samples USING ((owner = typestate.user_id()));
ALTER TABLE records.samples ENABLE ROW LEVEL SECURITY;
CREATE POLICY assignee ON typestate.events FOR SELECT USING (((assignee = typestate.user_id()) AND typestate.assignment_lasts("recordId", id)));
ALTER TABLE typestate.events ENABLE ROW LEVEL SECURITY;
ALTER TABLE typestate.expired_events ENABLE ROW LEVEL SECURITY;
ALTER TABLE typestate.idempotency_keys ENABLE ROW LEVEL SECURITY;
CREATE POLICY owner ON typestate.events USING ((owner = typestate.user_id()));
CREATE POLICY owner ON typestate.expired_events USING ((owner = typestate.user_id()));
CREATE POLICY owner ON typestate.idempotency_keys USING ((owner = typestate.user_id()));
CREATE POLICY owner ON typestate.tokens USING ((owner = typestate.user_id()));
ALTER TABLE typestate.tokens ENABLE ROW LEVEL SECURITY;
GRANT USAGE ON SCHEMA records TO pg_database_owner;
GRANT USAGE ON SCHEMA typestate TO pg_database_owner;
GRANT SELECT,INSERT,DELETE ON TABLE typestate.tokens TO pg_database_owner;
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.customers TO pg_database_owner;
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.orders TO pg_database_owner;
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.samples TO pg_database_owner;
GRANT SELECT,USAGE ON SEQUENCE typestate.event_ids TO pg_database_owner;
GRANT SELECT,INSERT ON TABLE typestate.events TO pg_database_owner;
GRANT SELECT ON TABLE typestate.expired_events TO pg_database_owner;
GRANT SELECT,INSERT,UPDATE ON TABLE typestate.idempotency_keys TO pg_database_owner;
GRANT SELECT,INSERT ON TABLE typestate.users TO pg_database_owner;
