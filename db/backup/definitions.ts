/**
 * The SQL that makes each kind of object, as PostgreSQL's catalog gives it. Each query yields an
 * object's catalog, its oid and the SQL, which is empty where the object comes with another. They run
 * with an empty search_path, so every name has its schema. What they write must suit PostgreSQL 15.
 */
import { UNICODE_COLLATION } from '../schema/library.ts'
import { quoteLiteral } from '../sql/sql.ts'

const named = (schema: string, name: string): string =>
  `format('%s.%I', ${schema}::regnamespace, ${name})`

const UNLOGGED = `case relpersistence when 'u' then 'unlogged ' end`
const SEQUENCE_OPTIONS = `format('increment %s minvalue %s maxvalue %s start %s cache %s %s',
  seqincrement, seqmin, seqmax, seqstart, seqcache, case when seqcycle then 'cycle' end)`

const collated = (collation: string, type: string): string =>
  `' collate ' || nullif(${collation}, (select typcollation from pg_type plain where plain.oid = ${type}))::regcollation`

/** A generated column's expression is part of it. A plain default may call what needs the table. */
const columnsOf = (relation: string): string => `(
  select string_agg(concat(quote_ident(attname), ' ', format_type(atttypid, atttypmod), ${collated('attcollation', 'atttypid')},
    (select format(' generated always as (%s) %s', pg_get_expr(adbin, adrelid), case attgenerated when 's' then 'stored' else 'virtual' end)
      from pg_attrdef where (adrelid, adnum) = (attrelid, attnum) and attgenerated <> ''),
    (select format(' generated %s as identity (sequence name %s %s)',
        case attidentity when 'a' then 'always' else 'by default' end, seqrelid::regclass, ${SEQUENCE_OPTIONS})
      from pg_sequence join pg_depend on (classid, objid, deptype) = ('pg_class'::regclass, seqrelid, 'i')
      where (refobjid, refobjsubid) = (attrelid, attnum))
  ), ', ' order by attnum)
  from pg_attribute where attrelid = ${relation} and attnum > 0 and attislocal and not attisdropped)`

/** Since PostgreSQL 18, NOT NULL is also a constraint, which need not hold of older rows. */
const NOT_NULLS = `(
  select string_agg(format('; alter table %s alter %I set not null', attrelid::regclass, attname), '' order by attnum)
  from pg_attribute where attrelid = pg_class.oid and attnum > 0 and attnotnull and not exists (
    select from pg_constraint where (conrelid, contype, conkey) = (attrelid, 'n', array[attnum]) and not convalidated))`

const PARENTS = `(select string_agg(inhparent::regclass::text, ', ' order by inhseqno) from pg_inherits where inhrelid = pg_class.oid)`

const firing = (state: string, table: string, kind: string, name: string): string => `
  '; alter table ' || ${table}::regclass || case ${state} when 'D' then ' disable' when 'R' then ' enable replica' when 'A' then ' enable always' end
    || ' ${kind} ' || quote_ident(${name})`

/** What rows need, or do no harm to. Where no dependency says otherwise, the kinds are made in this order. */
export const BEFORE_ROWS: readonly string[] = [
  `select tableoid, oid, format('create schema if not exists %I', nspname) from pg_namespace`,

  `select tableoid, oid, format('create extension if not exists %I schema %s', extname, extnamespace::regnamespace) from pg_extension`,

  // The column for the locale was renamed in PostgreSQL 17.
  `select tableoid, oid, case when oid = to_regcollation('typestate.unicode') then ${quoteLiteral(UNICODE_COLLATION)}
    else format('create collation %s (%s)', oid::regcollation, concat_ws(', ',
      'provider = ' || case collprovider when 'i' then 'icu' when 'b' then 'builtin' else 'libc' end,
      'deterministic = ' || collisdeterministic,
      'locale = ' || quote_literal(coalesce(fields ->> 'colllocale', fields ->> 'colliculocale')),
      'rules = ' || quote_literal(fields ->> 'collicurules'),
      'lc_collate = ' || quote_literal(collcollate), 'lc_ctype = ' || quote_literal(collctype))) end
  from pg_collation, to_jsonb(pg_collation) fields`,

  `select tableoid, oid, case typtype
    when 'e' then format('create type %s as enum (%s)', oid::regtype,
      (select string_agg(quote_literal(enumlabel), ', ' order by enumsortorder) from pg_enum where enumtypid = pg_type.oid))
    when 'c' then format('create type %s as (%s)', oid::regtype, ${columnsOf('typrelid')})
    when 'd' then concat('create domain ', oid::regtype, ' as ', format_type(typbasetype, typtypmod), ${collated('pg_type.typcollation', 'pg_type.typbasetype')},
      ' default ' || pg_get_expr(typdefaultbin, 0), case when typnotnull then ' not null' end)
    when 'r' then (
      select format('create type %s as range (%s)', rngtypid::regtype, concat_ws(', ',
        'subtype = ' || rngsubtype::regtype, 'multirange_type_name = ' || rngmultitypid::regtype,
        'subtype_opclass = ' || ${named('opcnamespace', 'opcname')},
        'collation = ' || nullif(rngcollation, 0)::regcollation, 'subtype_diff = ' || nullif(rngsubdiff, 0)::regproc))
      from pg_range join pg_opclass on pg_opclass.oid = rngsubopc where rngtypid = pg_type.oid and rngcanonical = 0)
    end from pg_type`,

  // A domain takes no new constraint once it is in an array's column.
  `select tableoid, oid, case contype when 'n' then ''
    else format('alter domain %s add constraint %I %s', contypid::regtype, conname, pg_get_constraintdef(oid)) end
  from pg_constraint where contypid <> 0 and convalidated`,

  `select tableoid, oid, pg_get_functiondef(oid) from pg_proc where prokind <> 'a'`,

  `select pg_proc.tableoid, oid, format('create aggregate %s (%s) (%s)', ${named('pronamespace', 'proname')},
    coalesce(nullif(pg_get_function_arguments(oid), ''), '*'), concat_ws(', ',
      'sfunc = ' || aggtransfn, 'stype = ' || aggtranstype::regtype, 'initcond = ' || quote_literal(agginitval),
      'finalfunc = ' || nullif(aggfinalfn, 0)::regproc, case when aggfinalextra then 'finalfunc_extra' end,
      'combinefunc = ' || nullif(aggcombinefn, 0)::regproc,
      'parallel = ' || case proparallel when 's' then 'safe' when 'r' then 'restricted' end))
  from pg_proc join pg_aggregate on aggfnoid = oid
  where aggkind = 'n' and aggmtransfn = 0 and aggserialfn = 0 and aggsortop = 0`,

  `select tableoid, oid, concat('create ', ${UNLOGGED}, 'table ', oid::regclass,
    case when relispartition then format(' partition of %s %s', ${PARENTS}, pg_get_expr(relpartbound, oid))
      else concat(' (', ${columnsOf('pg_class.oid')}, ')', ' inherits (' || ${PARENTS} || ')') end,
    ' partition by ' || pg_get_partkeydef(oid), ${NOT_NULLS})
  from pg_class where relkind in ('r', 'p')`,

  `select pg_class.tableoid, oid, concat('create ', ${UNLOGGED}, 'sequence ', oid::regclass, ' as ', seqtypid::regtype, ' ', ${SEQUENCE_OPTIONS}, (
    select format(' owned by %s.%I', attrelid::regclass, attname)
    from pg_depend join pg_attribute on (attrelid, attnum) = (refobjid, refobjsubid)
    where (classid, objid, deptype) = (pg_class.tableoid, pg_class.oid, 'a')))
  from pg_class join pg_sequence on seqrelid = oid`,

  `select pg_attrdef.tableoid, oid, format('alter table only %s alter %I set default %s', adrelid::regclass, attname, pg_get_expr(adbin, adrelid))
  from pg_attrdef join pg_attribute on (attrelid, attnum) = (adrelid, adnum)`,

  `select tableoid, oid, concat('create ', case relkind when 'm' then 'materialized ' end, 'view ', oid::regclass, ' with (' || array_to_string(reloptions, ', ') || ')',
    ' as ', rtrim(pg_get_viewdef(oid), ';'), case relkind when 'm' then ' with no data' end)
  from pg_class where relkind in ('v', 'm')`,
]

/** With these made last, references may go in circles, no trigger fires again, and each index is built at once. */
export const AFTER_ROWS: readonly string[] = [
  `select tableoid, oid, case when not conislocal or contype = 'n' and convalidated then ''
    when contypid <> 0 then format('alter domain %s add constraint %I %s', contypid::regtype, conname, pg_get_constraintdef(oid))
    else format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) end
  from pg_constraint where contypid = 0 or not convalidated`,

  // A partitioned table's index is to make those of its partitions.
  `select pg_class.tableoid, oid, case relkind when 'I' then regexp_replace(pg_get_indexdef(oid), ' ON ONLY ', ' ON ') else pg_get_indexdef(oid) end
  from pg_class join pg_index on indexrelid = oid where indisvalid`,

  `select tableoid, oid, pg_get_statisticsobjdef(oid) from pg_statistic_ext`,

  `select tableoid, oid, concat(pg_get_triggerdef(oid), ${firing('tgenabled', 'tgrelid', 'trigger', 'tgname')}) from pg_trigger`,

  `select tableoid, oid, concat(pg_get_ruledef(oid), ${firing('ev_enabled', 'ev_class', 'rule', 'rulename')}) from pg_rewrite`,

  `select tableoid, oid, concat(format('create policy %I on %s', polname, polrelid::regclass),
    case when not polpermissive then ' as restrictive' end,
    ' for ' || case polcmd when 'r' then 'select' when 'a' then 'insert' when 'w' then 'update' when 'd' then 'delete' end,
    ' to ' || nullif(array_to_string(polroles::regrole[], ', '), '-'),
    ' using (' || pg_get_expr(polqual, polrelid) || ')', ' with check (' || pg_get_expr(polwithcheck, polrelid) || ')')
  from pg_policy`,
]
