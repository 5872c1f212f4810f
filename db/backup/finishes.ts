// What is said of an object once all are made. The queries are as in definitions.ts, with any number
// of rows for an object, and a fourth column: whether a restore may go on without that statement.

const PRIVILEGES = `(
  select tableoid, oid, case relkind when 'S' then 'sequence ' else 'table ' end || oid::regclass, '', relowner, relacl from pg_class
  union all
  select pg_class.tableoid, oid, 'table ' || oid::regclass, format(' (%I)', attname), relowner, attacl
    from pg_class join pg_attribute on attrelid = oid where not attisdropped
  union all
  select tableoid, oid, 'routine ' || oid::regprocedure, '', proowner, proacl from pg_proc
  union all
  select tableoid, oid, 'type ' || oid::regtype, '', typowner, typacl from pg_type
  union all
  select tableoid, oid, 'schema ' || oid::regnamespace, '', nspowner, nspacl from pg_namespace
) privileges(catalog, oid, target, columns, owner, acl)`

export const FINISHES: readonly string[] = [
  `select tableoid, oid, format('refresh materialized view %1$s; analyze %1$s', oid::regclass), false
  from pg_class where relkind = 'm' and relispopulated`,

  // Autovacuum never would.
  `select tableoid, oid, 'analyze ' || oid::regclass, false from pg_class where relkind = 'p'`,

  `select tableoid, oid, format('alter table %s %s', oid::regclass, setting), false from pg_class, unnest(array[
    case when relrowsecurity then 'enable row level security' end,
    'replica identity ' || case relreplident when 'f' then 'full' when 'n' then 'nothing' end
  ] || array(
    select unnest(array['replica identity using index ' || case when indisreplident then quote_ident(relname) end,
      'cluster on ' || case when indisclustered then quote_ident(relname) end])
    from pg_index join pg_class its on its.oid = indexrelid where indrelid = pg_class.oid
  )) setting where relkind in ('r', 'p') and setting is not null`,

  // Tuning, which another version or build may not know.
  `select tableoid, oid, format('alter table %s set (%s)', oid::regclass, option), true
  from pg_class, unnest(reloptions) option where relkind = 'r'`,

  // A server may keep notes of its own among a column's options.
  `select pg_class.tableoid, pg_class.oid, format('alter table only %s alter %I set %s', attrelid::regclass, attname, setting), true
  from pg_class join pg_attribute on attrelid = pg_class.oid join pg_type on pg_type.oid = atttypid, unnest(array[
    'statistics ' || nullif(attstattarget, -1),
    'storage ' || case nullif(attstorage, typstorage) when 'p' then 'plain' when 'e' then 'external' when 'm' then 'main' when 'x' then 'extended' end,
    'compression ' || case attcompression when 'p' then 'pglz' when 'l' then 'lz4' end
  ] || array(select '(' || option || ')' from unnest(attoptions) option where starts_with(option, 'n_distinct'))) setting
  where relkind in ('r', 'p') and attnum > 0 and setting is not null`,

  // Everything will belong to whoever restores. Only functions and types start out open to all.
  `select catalog, oid, format('revoke all on %s from public', target), false from ${PRIVILEGES}
  where acl is not null and catalog in ('pg_proc'::regclass, 'pg_type'::regclass)`,

  // PostgreSQL's own roles are on every server. MAINTAIN is new in 17.
  `select catalog, oid, format('grant %s on %s to %s%s', string_agg(privilege_type || columns, ', '), target,
      case grantee when 0 then 'public' else grantee::regrole::text end, case when is_grantable then ' with grant option' end),
    grantee <> 0 and not starts_with(grantee::regrole::text, 'pg_') or privilege_type = 'MAINTAIN' is true
  from ${PRIVILEGES}, aclexplode(acl) where grantee <> owner
  group by catalog, oid, target, grantee, is_grantable, privilege_type = 'MAINTAIN' is true`,

  `select classoid, objoid, format('comment on %s %s is %L',
    case when objsubid > 0 then 'column' else regexp_replace(type, '^(table|domain) (?=constraint)| object$', '') end,
    case type when 'domain constraint' then replace(identity, ' on ', ' on domain ') else identity end, description), true
  from pg_description, pg_identify_object(classoid, objoid, objsubid) where classoid <> 'pg_extension'::regclass`,
]

/** After every finish, since it hides rows from whoever restores, and so from a materialized view. */
export const SEALS: readonly string[] = [
  `select tableoid, oid, format('alter table %s force row level security', oid::regclass)
  from pg_class where relforcerowsecurity`,
]
