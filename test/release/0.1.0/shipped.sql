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
CREATE TABLE records.bookmarks (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    url text NOT NULL,
    title text DEFAULT ''::text NOT NULL,
    notes text DEFAULT ''::text NOT NULL,
    tags text[] DEFAULT '{}'::text[] NOT NULL,
    unread boolean DEFAULT false NOT NULL,
    "savedAt" timestamp(3) with time zone,
    _terms bigint[] GENERATED ALWAYS AS (typestate.terms(owner, (ARRAY[title, notes, url] || tags), ('{}'::text[] || tags))) STORED
);
CREATE TABLE records.comments (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    "threadId" uuid NOT NULL,
    body text NOT NULL
);
CREATE TABLE records.documents (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    title text NOT NULL,
    content text DEFAULT ''::text NOT NULL,
    state text DEFAULT 'draft'::text NOT NULL,
    "stateData" jsonb DEFAULT '{}'::jsonb NOT NULL,
    _terms bigint[] GENERATED ALWAYS AS (typestate.terms(owner, ARRAY[title, content], '{}'::text[])) STORED,
    _assignee uuid GENERATED ALWAYS AS ((
CASE state
    WHEN 'review'::text THEN ("stateData" ->> 'reviewer'::text)
    ELSE NULL::text
END)::uuid) STORED,
    CONSTRAINT "documents.state.check" CHECK ((state = ANY (ARRAY['archived'::text, 'draft'::text, 'published'::text, 'review'::text])))
);
CREATE TABLE records.tasks (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    name text NOT NULL,
    priority bigint DEFAULT '3'::bigint NOT NULL,
    due date,
    state text DEFAULT 'new'::text NOT NULL,
    "stateData" jsonb DEFAULT '{}'::jsonb NOT NULL,
    CONSTRAINT "tasks.state.check" CHECK ((state = ANY (ARRAY['complete'::text, 'inProgress'::text, 'new'::text])))
);
CREATE TABLE records.threads (
    id uuid NOT NULL,
    owner uuid NOT NULL,
    created timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    modified timestamp(3) with time zone DEFAULT statement_timestamp() NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    title text NOT NULL,
    "commentCount" bigint DEFAULT '0'::bigint NOT NULL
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
INSERT INTO records.bookmarks VALUES
	('01a290b5-e583-7000-a9d0-ce9f6ed982a3', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.607+00', '2026-12-19 23:49:29.607+00', 1, 'https://example.org/0', 'مَدْرَسَة', '', '{"tag 0"}', false, NULL, DEFAULT),
	('01a290b5-e5aa-7000-abad-dc617907b879', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.644+00', '2026-12-19 23:49:29.644+00', 1, 'https://example.org/1', 'ภาษาไทยง่ายมาก', '', '{"tag 1"}', false, NULL, DEFAULT),
	('01a290b5-e5b6-7000-ae6c-042adf6cdf21', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.655+00', '2026-12-19 23:49:29.655+00', 1, 'https://example.org/2', 'İstanbul', '', '{"tag 0"}', false, NULL, DEFAULT),
	('01a290b5-e5ca-7000-84c5-41b6552f4044', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.677+00', '2026-12-19 23:49:29.677+00', 1, 'https://example.org/3', '東京タワーの歴史', '', '{"tag 1"}', false, NULL, DEFAULT),
	('01a290b5-e5de-7000-80ee-0b6def5700b1', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.7+00', '2026-12-19 23:49:29.7+00', 1, 'https://example.org/4', 'Crème brûlée', '', '{"tag 0"}', false, NULL, DEFAULT),
	('01a290b5-e5f6-7000-aa3f-376c532bbb7d', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.719+00', '2026-12-19 23:49:29.719+00', 1, 'https://example.org/5', 'Straße 😀', '', '{"tag 1"}', false, NULL, DEFAULT),
	('01a290b5-e695-7000-8a57-9b2ff2f58563', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.879+00', '2026-12-19 23:49:29.879+00', 1, 'https://example.org/file', 'Filed', '', '{Folder}', false, '2023-11-14 22:13:20+00', DEFAULT);
INSERT INTO records.comments VALUES
	('01a290b5-e8ed-7001-958f-3fbef23c8f71', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:30.505+00', '2026-12-19 23:49:30.505+00', 1, '01a290b5-e8ed-7000-a460-cbd91d51391e', 'Hi');
INSERT INTO records.documents VALUES
	('01a290b5-e77b-7000-8450-f43dc310f2d8', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:30.11+00', '2026-12-19 23:49:30.195+00', 3, 'Current', 'Words to review', 'review', '{"comments": [{"at": "2026-12-19T23:49:30.194Z", "text": "Noted", "author": "01a290b5-dd03-7000-8226-55d2143ed421"}], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}', DEFAULT, DEFAULT),
	('01a290b5-e7e0-7000-b96e-9ce1a2c42619', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:30.211+00', '2026-12-19 23:49:30.409+00', 4, 'Ended', 'Words to review', 'published', '{"approvedBy": "01a290b5-dd03-7000-8226-55d2143ed421", "publishedAt": "2026-12-19T23:49:30.405Z"}', DEFAULT, DEFAULT),
	('01a290b5-e81b-7000-a6fa-f465b911355c', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:30.269+00', '2026-12-19 23:49:30.466+00', 5, 'Renewed', 'Words to review', 'review', '{"comments": [], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}', DEFAULT, DEFAULT);
INSERT INTO records.tasks VALUES
	('01a290b5-d12f-7000-b432-fe0895208527', '01a290b5-d0a4-7000-a5cf-517c6e56684d', '2026-12-19 23:49:24.424+00', '2026-12-19 23:49:24.424+00', 1, 'Seen', 3, NULL, 'new', '{}'),
	('01a290b5-d1cd-7000-a16a-f35cddececf1', '01a290b5-d0a4-7000-a5cf-517c6e56684d', '2026-12-19 23:49:24.559+00', '2026-12-19 23:49:24.559+00', 1, 'Missed', 3, NULL, 'new', '{}'),
	('01a290b5-e6af-7000-8454-fb3b0913201e', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.908+00', '2026-12-19 23:49:30.002+00', 2, 'Plain key', 3, '2030-01-31', 'inProgress', '{"startedAt": "2026-12-19T23:49:29.991Z"}'),
	('01a290b5-e6c8-7000-89c2-58add99e3298', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:29.937+00', '2026-12-19 23:49:30.076+00', 3, 'Quoted key', 5, NULL, 'complete', '{"startedAt": "2026-12-19T23:49:30.051Z", "completedAt": "2026-12-19T23:49:30.075Z"}'),
	('01a290b5-e76d-7000-a776-63d1f2c70968', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:30.095+00', '2026-12-19 23:49:30.095+00', 1, 'New', 3, NULL, 'new', '{}');
INSERT INTO records.threads VALUES
	('01a290b5-e8ed-7000-a460-cbd91d51391e', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '2026-12-19 23:49:30.484+00', '2026-12-19 23:49:30.574+00', 4, 'Plans', 1);
INSERT INTO typestate.events VALUES
	(4, '2026-12-19 23:49:29.607+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e583-7000-a9d0-ce9f6ed982a3', NULL, 'bookmarks.created', '{"id":"01a290b5-e583-7000-a9d0-ce9f6ed982a3","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.607Z","modified":"2026-12-19T23:49:29.607Z","version":1,"url":"https://example.org/0","title":"مَدْرَسَة","notes":"","tags":["tag 0"],"unread":false}'),
	(5, '2026-12-19 23:49:29.644+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e5aa-7000-abad-dc617907b879', NULL, 'bookmarks.created', '{"id":"01a290b5-e5aa-7000-abad-dc617907b879","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.644Z","modified":"2026-12-19T23:49:29.644Z","version":1,"url":"https://example.org/1","title":"ภาษาไทยง่ายมาก","notes":"","tags":["tag 1"],"unread":false}'),
	(6, '2026-12-19 23:49:29.655+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e5b6-7000-ae6c-042adf6cdf21', NULL, 'bookmarks.created', '{"id":"01a290b5-e5b6-7000-ae6c-042adf6cdf21","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.655Z","modified":"2026-12-19T23:49:29.655Z","version":1,"url":"https://example.org/2","title":"İstanbul","notes":"","tags":["tag 0"],"unread":false}'),
	(7, '2026-12-19 23:49:29.677+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e5ca-7000-84c5-41b6552f4044', NULL, 'bookmarks.created', '{"id":"01a290b5-e5ca-7000-84c5-41b6552f4044","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.677Z","modified":"2026-12-19T23:49:29.677Z","version":1,"url":"https://example.org/3","title":"東京タワーの歴史","notes":"","tags":["tag 1"],"unread":false}'),
	(8, '2026-12-19 23:49:29.7+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e5de-7000-80ee-0b6def5700b1', NULL, 'bookmarks.created', '{"id":"01a290b5-e5de-7000-80ee-0b6def5700b1","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.700Z","modified":"2026-12-19T23:49:29.700Z","version":1,"url":"https://example.org/4","title":"Crème brûlée","notes":"","tags":["tag 0"],"unread":false}'),
	(9, '2026-12-19 23:49:29.719+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e5f6-7000-aa3f-376c532bbb7d', NULL, 'bookmarks.created', '{"id":"01a290b5-e5f6-7000-aa3f-376c532bbb7d","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.719Z","modified":"2026-12-19T23:49:29.719Z","version":1,"url":"https://example.org/5","title":"Straße 😀","notes":"","tags":["tag 1"],"unread":false}'),
	(10, '2026-12-19 23:49:29.879+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e695-7000-8a57-9b2ff2f58563', NULL, 'bookmarks.created', '{"id":"01a290b5-e695-7000-8a57-9b2ff2f58563","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.879Z","modified":"2026-12-19T23:49:29.879Z","version":1,"url":"https://example.org/file","title":"Filed","notes":"","tags":["Folder"],"unread":false,"savedAt":"2023-11-14T22:13:20.000Z"}'),
	(11, '2026-12-19 23:49:29.908+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e6af-7000-8454-fb3b0913201e', NULL, 'tasks.created', '{"id":"01a290b5-e6af-7000-8454-fb3b0913201e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.908Z","modified":"2026-12-19T23:49:29.908Z","version":1,"state":"new","name":"Plain key","priority":3,"due":"2030-01-31","stateData":{}}'),
	(12, '2026-12-19 23:49:29.937+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e6c8-7000-89c2-58add99e3298', NULL, 'tasks.created', '{"id":"01a290b5-e6c8-7000-89c2-58add99e3298","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.937Z","modified":"2026-12-19T23:49:29.937Z","version":1,"state":"new","name":"Quoted key","priority":5,"stateData":{}}'),
	(13, '2026-12-19 23:49:30.002+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e6af-7000-8454-fb3b0913201e', NULL, 'tasks.action.start', '{"id":"01a290b5-e6af-7000-8454-fb3b0913201e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.908Z","modified":"2026-12-19T23:49:30.002Z","version":2,"state":"inProgress","name":"Plain key","priority":3,"due":"2030-01-31","stateData":{"startedAt": "2026-12-19T23:49:29.991Z"}}'),
	(14, '2026-12-19 23:49:30.054+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e6c8-7000-89c2-58add99e3298', NULL, 'tasks.action.start', '{"id":"01a290b5-e6c8-7000-89c2-58add99e3298","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.937Z","modified":"2026-12-19T23:49:30.054Z","version":2,"state":"inProgress","name":"Quoted key","priority":5,"stateData":{"startedAt": "2026-12-19T23:49:30.051Z"}}'),
	(15, '2026-12-19 23:49:30.076+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e6c8-7000-89c2-58add99e3298', NULL, 'tasks.action.complete', '{"id":"01a290b5-e6c8-7000-89c2-58add99e3298","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.937Z","modified":"2026-12-19T23:49:30.076Z","version":3,"state":"complete","name":"Quoted key","priority":5,"stateData":{"startedAt": "2026-12-19T23:49:30.051Z", "completedAt": "2026-12-19T23:49:30.075Z"}}'),
	(16, '2026-12-19 23:49:30.095+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e76d-7000-a776-63d1f2c70968', NULL, 'tasks.created', '{"id":"01a290b5-e76d-7000-a776-63d1f2c70968","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.095Z","modified":"2026-12-19T23:49:30.095Z","version":1,"state":"new","name":"New","priority":3,"stateData":{}}'),
	(17, '2026-12-19 23:49:30.11+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e77b-7000-8450-f43dc310f2d8', NULL, 'documents.created', '{"id":"01a290b5-e77b-7000-8450-f43dc310f2d8","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.110Z","modified":"2026-12-19T23:49:30.110Z","version":1,"state":"draft","title":"Current","content":"Words to review","stateData":{}}'),
	(18, '2026-12-19 23:49:30.171+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e77b-7000-8450-f43dc310f2d8', '01a290b5-dd03-7000-8226-55d2143ed421', 'documents.action.submit', '{"id":"01a290b5-e77b-7000-8450-f43dc310f2d8","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.110Z","modified":"2026-12-19T23:49:30.171Z","version":2,"state":"review","title":"Current","content":"Words to review","stateData":{"comments": [], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}}'),
	(19, '2026-12-19 23:49:30.195+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dd03-7000-8226-55d2143ed421', '01a290b5-e77b-7000-8450-f43dc310f2d8', '01a290b5-dd03-7000-8226-55d2143ed421', 'documents.action.comment', '{"id":"01a290b5-e77b-7000-8450-f43dc310f2d8","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.110Z","modified":"2026-12-19T23:49:30.195Z","version":3,"state":"review","title":"Current","content":"Words to review","stateData":{"comments": [{"at": "2026-12-19T23:49:30.194Z", "text": "Noted", "author": "01a290b5-dd03-7000-8226-55d2143ed421"}], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}}'),
	(20, '2026-12-19 23:49:30.211+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e7e0-7000-b96e-9ce1a2c42619', NULL, 'documents.created', '{"id":"01a290b5-e7e0-7000-b96e-9ce1a2c42619","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.211Z","modified":"2026-12-19T23:49:30.211Z","version":1,"state":"draft","title":"Ended","content":"Words to review","stateData":{}}'),
	(21, '2026-12-19 23:49:30.23+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e7e0-7000-b96e-9ce1a2c42619', '01a290b5-dd03-7000-8226-55d2143ed421', 'documents.action.submit', '{"id":"01a290b5-e7e0-7000-b96e-9ce1a2c42619","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.211Z","modified":"2026-12-19T23:49:30.230Z","version":2,"state":"review","title":"Ended","content":"Words to review","stateData":{"comments": [], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}}'),
	(22, '2026-12-19 23:49:30.251+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dd03-7000-8226-55d2143ed421', '01a290b5-e7e0-7000-b96e-9ce1a2c42619', '01a290b5-dd03-7000-8226-55d2143ed421', 'documents.action.comment', '{"id":"01a290b5-e7e0-7000-b96e-9ce1a2c42619","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.211Z","modified":"2026-12-19T23:49:30.251Z","version":3,"state":"review","title":"Ended","content":"Words to review","stateData":{"comments": [{"at": "2026-12-19T23:49:30.249Z", "text": "Noted", "author": "01a290b5-dd03-7000-8226-55d2143ed421"}], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}}'),
	(23, '2026-12-19 23:49:30.269+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e81b-7000-a6fa-f465b911355c', NULL, 'documents.created', '{"id":"01a290b5-e81b-7000-a6fa-f465b911355c","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.269Z","modified":"2026-12-19T23:49:30.269Z","version":1,"state":"draft","title":"Renewed","content":"Words to review","stateData":{}}'),
	(24, '2026-12-19 23:49:30.307+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e81b-7000-a6fa-f465b911355c', '01a290b5-dd03-7000-8226-55d2143ed421', 'documents.action.submit', '{"id":"01a290b5-e81b-7000-a6fa-f465b911355c","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.269Z","modified":"2026-12-19T23:49:30.307Z","version":2,"state":"review","title":"Renewed","content":"Words to review","stateData":{"comments": [], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}}'),
	(25, '2026-12-19 23:49:30.332+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dd03-7000-8226-55d2143ed421', '01a290b5-e81b-7000-a6fa-f465b911355c', '01a290b5-dd03-7000-8226-55d2143ed421', 'documents.action.comment', '{"id":"01a290b5-e81b-7000-a6fa-f465b911355c","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.269Z","modified":"2026-12-19T23:49:30.332Z","version":3,"state":"review","title":"Renewed","content":"Words to review","stateData":{"comments": [{"at": "2026-12-19T23:49:30.330Z", "text": "Noted", "author": "01a290b5-dd03-7000-8226-55d2143ed421"}], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}}'),
	(26, '2026-12-19 23:49:30.409+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dd03-7000-8226-55d2143ed421', '01a290b5-e7e0-7000-b96e-9ce1a2c42619', NULL, 'documents.action.decide', '{"id":"01a290b5-e7e0-7000-b96e-9ce1a2c42619","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.211Z","modified":"2026-12-19T23:49:30.409Z","version":4,"state":"published","title":"Ended","content":"Words to review","stateData":{"approvedBy": "01a290b5-dd03-7000-8226-55d2143ed421", "publishedAt": "2026-12-19T23:49:30.405Z"}}'),
	(27, '2026-12-19 23:49:30.438+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e81b-7000-a6fa-f465b911355c', NULL, 'documents.action.withdraw', '{"id":"01a290b5-e81b-7000-a6fa-f465b911355c","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.269Z","modified":"2026-12-19T23:49:30.438Z","version":4,"state":"draft","title":"Renewed","content":"Words to review","stateData":{}}'),
	(28, '2026-12-19 23:49:30.466+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e81b-7000-a6fa-f465b911355c', '01a290b5-dd03-7000-8226-55d2143ed421', 'documents.action.submit', '{"id":"01a290b5-e81b-7000-a6fa-f465b911355c","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.269Z","modified":"2026-12-19T23:49:30.466Z","version":5,"state":"review","title":"Renewed","content":"Words to review","stateData":{"comments": [], "reviewer": "01a290b5-dd03-7000-8226-55d2143ed421"}}'),
	(29, '2026-12-19 23:49:30.484+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e8ed-7000-a460-cbd91d51391e', NULL, 'threads.created', '{"id":"01a290b5-e8ed-7000-a460-cbd91d51391e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.484Z","modified":"2026-12-19T23:49:30.484Z","version":1,"title":"Plans","commentCount":0}'),
	(30, '2026-12-19 23:49:30.505+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e8ed-7001-958f-3fbef23c8f71', NULL, 'comments.created', '{"id":"01a290b5-e8ed-7001-958f-3fbef23c8f71","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.505Z","modified":"2026-12-19T23:49:30.505Z","version":1,"threadId":"01a290b5-e8ed-7000-a460-cbd91d51391e","body":"Hi"}'),
	(31, '2026-12-19 23:49:30.518+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e8ed-7000-a460-cbd91d51391e', NULL, 'threads.updated', '{"id":"01a290b5-e8ed-7000-a460-cbd91d51391e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.484Z","modified":"2026-12-19T23:49:30.518Z","version":2,"title":"Plans","commentCount":1}'),
	(32, '2026-12-19 23:49:30.534+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e924-7000-8c09-f2017a85c3b1', NULL, 'comments.created', '{"id":"01a290b5-e924-7000-8c09-f2017a85c3b1","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.534Z","modified":"2026-12-19T23:49:30.534Z","version":1,"threadId":"01a290b5-e8ed-7000-a460-cbd91d51391e","body":"Gone"}'),
	(33, '2026-12-19 23:49:30.542+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e8ed-7000-a460-cbd91d51391e', NULL, 'threads.updated', '{"id":"01a290b5-e8ed-7000-a460-cbd91d51391e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.484Z","modified":"2026-12-19T23:49:30.542Z","version":3,"title":"Plans","commentCount":2}'),
	(34, '2026-12-19 23:49:30.567+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e924-7000-8c09-f2017a85c3b1', NULL, 'comments.deleted', '{"id":"01a290b5-e924-7000-8c09-f2017a85c3b1","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.534Z","modified":"2026-12-19T23:49:30.534Z","version":1,"threadId":"01a290b5-e8ed-7000-a460-cbd91d51391e","body":"Gone"}'),
	(35, '2026-12-19 23:49:30.574+00', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-e8ed-7000-a460-cbd91d51391e', NULL, 'threads.updated', '{"id":"01a290b5-e8ed-7000-a460-cbd91d51391e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.484Z","modified":"2026-12-19T23:49:30.574Z","version":4,"title":"Plans","commentCount":1}');
INSERT INTO typestate.expired_events VALUES
	('01a290b5-d0a4-7000-a5cf-517c6e56684d', 3);
INSERT INTO typestate.idempotency_keys VALUES
	('01a290b5-dcdc-7000-9a2d-d3aae8d215fd', 'token', '73bd0eb4b091f5616d9593712b40c91a20023e4fe4cd430e2779353515e28e75', '{"id":"01a290b5-dd99-7000-b5aa-86e48224c4d9","name":"replayed","scopes":["tasks:*"],"created":"2026-12-19T23:49:27.575Z"}', '2026-12-19 23:49:27.575+00'),
	('01a290b5-dcdc-7000-9a2d-d3aae8d215fd', 'import', '55e3a45cce7f59d162332422405023c1ba4320ba0c0fe7be888ea08e45e09431', '{"created":1,"skipped":0,"failed":[],"ignoredColumns":[]}', '2026-12-19 23:49:29.749+00'),
	('01a290b5-dcdc-7000-9a2d-d3aae8d215fd', 'plain', '7e60f377946c206e33b83e36695639203b06cc7bf7216076bb6b9bfbed0414ce', '{"id":"01a290b5-e6af-7000-8454-fb3b0913201e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.908Z","modified":"2026-12-19T23:49:29.908Z","version":1,"state":"new","name":"Plain key","priority":3,"due":"2030-01-31","stateData":{}}', '2026-12-19 23:49:29.903+00'),
	('01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '"k"', 'ea262ba10716dee05588723e1211d5a1fd9190fde85a549b775717f1aa3f95fa', '{"id":"01a290b5-e6c8-7000-89c2-58add99e3298","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.937Z","modified":"2026-12-19T23:49:29.937Z","version":1,"state":"new","name":"Quoted key","priority":5,"stateData":{}}', '2026-12-19 23:49:29.927+00'),
	('01a290b5-dcdc-7000-9a2d-d3aae8d215fd', 'start', '55266d1ea61388cc1fd7414086a340678c95dc4f3b028381da1b04f16763cbe8', '{"id":"01a290b5-e6af-7000-8454-fb3b0913201e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:29.908Z","modified":"2026-12-19T23:49:30.002Z","version":2,"state":"inProgress","name":"Plain key","priority":3,"due":"2030-01-31","stateData":{"startedAt":"2026-12-19T23:49:29.991Z"}}', '2026-12-19 23:49:29.978+00'),
	('01a290b5-dcdc-7000-9a2d-d3aae8d215fd', 'batch', '10bc7bd4b73df5eb5567545e4295e57a582401430826ba3f89c83248f0db890d', '{"id":"01a290b5-e8ed-7000-a460-cbd91d51391e","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.484Z","modified":"2026-12-19T23:49:30.484Z","version":1,"title":"Plans","commentCount":0}
{"id":"01a290b5-e8ed-7001-958f-3fbef23c8f71","owner":"01a290b5-dcdc-7000-9a2d-d3aae8d215fd","created":"2026-12-19T23:49:30.505Z","modified":"2026-12-19T23:49:30.505Z","version":1,"threadId":"01a290b5-e8ed-7000-a460-cbd91d51391e","body":"Hi"}
', '2026-12-19 23:49:30.479+00');
INSERT INTO typestate.library_migrations VALUES
	(1, '2026-12-19 23:49:22.708+00'),
	(2, '2026-12-19 23:49:22.708+00'),
	(3, '2026-12-19 23:49:22.708+00'),
	(4, '2026-12-19 23:49:22.708+00'),
	(5, '2026-12-19 23:49:22.708+00');
INSERT INTO typestate.migrations VALUES
	('0001_initial.sql', 'eef8dde998131ec0fce94dd088ad279f4fd2b82e52656738d208351b7cdc7252', '2026-12-19 23:49:22.708+00');
INSERT INTO typestate.tokens VALUES
	('01a290b5-d03f-7000-a660-0401eb2ee197', 'a0469793-45a6-546c-9729-de3b5e5c7641', NULL, 'admin', '\x6486ce54eecb91022c863d80d7f729f33d2555acf0c260031552d521aa235930', '{*:*}', NULL, '2026-12-19 23:49:24.132+00'),
	('01a290b5-d0ad-7000-a8ff-288e5226d18c', '01a290b5-d0a4-7000-a5cf-517c6e56684d', NULL, 'first', '\x5318053091531d7f89a70a97580d0a370ca805f49d050d5e0419338fd373a953', '{*:*}', NULL, '2026-12-19 23:49:24.269+00'),
	('01a290b5-dce6-7000-bc41-347860a152eb', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', NULL, 'first', '\x5691ff8c16265c8063b7aebd87887aa413868d18a3f06a4569b2048c6f02aba3', '{*:*}', NULL, '2026-12-19 23:49:27.397+00'),
	('01a290b5-dd07-7000-b6a5-5a763db5d212', '01a290b5-dd03-7000-8226-55d2143ed421', NULL, 'first', '\xfdb6ce8491e18bd2447a48b7148769bea1a727a4792f20c19f7e02bf51cb651d', '{*:*}', NULL, '2026-12-19 23:49:27.43+00'),
	('01a290b5-dd1a-7000-b4ec-5ffe1da6d1d8', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dce6-7000-bc41-347860a152eb', 'expired', '\x8b255bcebaa0ec367604712c4513f4f80da758031ce14f4f1cae27df78a95cf6', '{*:read}', '2026-12-19 23:49:29.443+00', '2026-12-19 23:49:27.453+00'),
	('01a290b5-dd5a-7000-bf84-a77997d55570', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dce6-7000-bc41-347860a152eb', 'narrow', '\x99d00cbb28d21683c40449217128588e35ff949fe567e6b3022122756d63a20f', '{tasks:read,tokens:create}', '2999-01-01 00:00:00+00', '2026-12-19 23:49:27.539+00'),
	('01a290b5-dd89-7000-97a0-ceaa68e39093', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dd5a-7000-bf84-a77997d55570', 'child', '\x312e47954a38042fd3cd145d41e8521e91aa7a422e76f5dd27175d83c77ba83f', '{tasks:read}', '2998-01-01 00:00:00+00', '2026-12-19 23:49:27.562+00'),
	('01a290b5-dd99-7000-b5aa-86e48224c4d9', '01a290b5-dcdc-7000-9a2d-d3aae8d215fd', '01a290b5-dce6-7000-bc41-347860a152eb', 'replayed', '\x01904f3ef872c52e9b1ec86ec2e877d307b50173b2e487e613bb0d16d936f13f', '{tasks:*}', NULL, '2026-12-19 23:49:27.575+00');
INSERT INTO typestate.users VALUES
	('a0469793-45a6-546c-9729-de3b5e5c7641', 'admin', '2026-12-19 23:49:24.132+00'),
	('01a290b5-d0a4-7000-a5cf-517c6e56684d', 'absent', '2026-12-19 23:49:24.269+00'),
	('01a290b5-dcdc-7000-9a2d-d3aae8d215fd', 'owner', '2026-12-19 23:49:27.397+00'),
	('01a290b5-dd03-7000-8226-55d2143ed421', 'reviewer', '2026-12-19 23:49:27.43+00');
SELECT pg_catalog.setval('typestate.event_ids', 35, true);
ALTER TABLE ONLY records.bookmarks
    ADD CONSTRAINT "bookmarks.key" PRIMARY KEY (owner, id);
ALTER TABLE ONLY records.comments
    ADD CONSTRAINT "comments.key" PRIMARY KEY (owner, id);
ALTER TABLE ONLY records.documents
    ADD CONSTRAINT "documents.key" PRIMARY KEY (owner, id);
ALTER TABLE ONLY records.tasks
    ADD CONSTRAINT "tasks.key" PRIMARY KEY (owner, id);
ALTER TABLE ONLY records.threads
    ADD CONSTRAINT "threads.key" PRIMARY KEY (owner, id);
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
CREATE INDEX "bookmarks._terms.index" ON records.bookmarks USING gin (_terms);
CREATE INDEX "bookmarks.index" ON records.bookmarks USING btree (owner, created, id);
CREATE UNIQUE INDEX "bookmarks.url.unique" ON records.bookmarks USING btree (owner, md5(url));
CREATE INDEX "comments.index" ON records.comments USING btree (owner, created, id);
CREATE INDEX "comments.threadId.referrers" ON records.comments USING btree (owner, "threadId", created, id);
CREATE INDEX "documents._assignee.index" ON records.documents USING btree (_assignee, id) WHERE (_assignee IS NOT NULL);
CREATE INDEX "documents._terms.index" ON records.documents USING gin (_terms);
CREATE INDEX "documents.index" ON records.documents USING btree (owner, created, id);
CREATE INDEX "tasks.index" ON records.tasks USING btree (owner, created, id);
CREATE INDEX "threads.index" ON records.threads USING btree (owner, created, id);
CREATE INDEX events_assignee_id_idx ON typestate.events USING btree (assignee, id) WHERE (assignee IS NOT NULL);
CREATE INDEX events_at_idx ON typestate.events USING brin (at);
CREATE INDEX "events_recordId_id_idx" ON typestate.events USING btree ("recordId", id);
CREATE INDEX idempotency_keys_created_idx ON typestate.idempotency_keys USING btree (created);
CREATE INDEX tokens_owner_id_idx ON typestate.tokens USING btree (owner, id);
CREATE INDEX tokens_parent_idx ON typestate.tokens USING btree (parent);
ALTER TABLE ONLY records.comments
    ADD CONSTRAINT "comments.threadId.ref" FOREIGN KEY (owner, "threadId") REFERENCES records.threads(owner, id) DEFERRABLE;
ALTER TABLE ONLY records.documents
    ADD CONSTRAINT "documents._assignee.ref" FOREIGN KEY (_assignee) REFERENCES typestate.users(id);
ALTER TABLE ONLY typestate.tokens
    ADD CONSTRAINT "tokens.parent.ref" FOREIGN KEY (parent) REFERENCES typestate.tokens(id) ON DELETE CASCADE;
ALTER TABLE ONLY typestate.tokens
    ADD CONSTRAINT tokens_owner_fkey FOREIGN KEY (owner) REFERENCES typestate.users(id);
CREATE POLICY assignee ON records.documents FOR SELECT USING ((_assignee = typestate.user_id()));
ALTER TABLE records.bookmarks ENABLE ROW LEVEL SECURITY;
ALTER TABLE records.comments ENABLE ROW LEVEL SECURITY;
ALTER TABLE records.documents ENABLE ROW LEVEL SECURITY;
CREATE POLICY owner ON records.bookmarks USING ((owner = typestate.user_id()));
CREATE POLICY owner ON records.comments USING ((owner = typestate.user_id()));
CREATE POLICY owner ON records.documents USING ((owner = typestate.user_id()));
CREATE POLICY owner ON records.tasks USING ((owner = typestate.user_id()));
CREATE POLICY owner ON records.threads USING ((owner = typestate.user_id()));
ALTER TABLE records.tasks ENABLE ROW LEVEL SECURITY;
ALTER TABLE records.threads ENABLE ROW LEVEL SECURITY;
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
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.bookmarks TO pg_database_owner;
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.comments TO pg_database_owner;
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.documents TO pg_database_owner;
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.tasks TO pg_database_owner;
GRANT SELECT,INSERT,DELETE,UPDATE ON TABLE records.threads TO pg_database_owner;
GRANT SELECT,USAGE ON SEQUENCE typestate.event_ids TO pg_database_owner;
GRANT SELECT,INSERT ON TABLE typestate.events TO pg_database_owner;
GRANT SELECT ON TABLE typestate.expired_events TO pg_database_owner;
GRANT SELECT,INSERT,UPDATE ON TABLE typestate.idempotency_keys TO pg_database_owner;
GRANT SELECT,INSERT ON TABLE typestate.users TO pg_database_owner;
