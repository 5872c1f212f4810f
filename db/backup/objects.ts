// Everything that has been made in a database, and what each thing needs, from PostgreSQL's own
// record of dependencies. So nothing can be overlooked, whoever made it and whatever its kind.
import type { Maintenance } from '../schema/maintenance.ts'

/** Every object that came with the server has a lower oid. */
export const FIRST_OID = 16384

/** An object's catalog and its oid there, as SQL. */
export const keyOf = (catalog: string, oid: string): string =>
  `${catalog}::regclass || ':' || ${oid}`

export interface DatabaseObject {
  readonly key: string
  /** Such as `table records.tasks`. */
  readonly name: string
  readonly isExtension: boolean
  readonly needs: Set<DatabaseObject>
}

export interface Objects {
  /** Those that take a statement of their own, oldest first. */
  readonly wholes: readonly DatabaseObject[]
  /** By the key of each, and of its parts. What is in an extension is the extension's to make. */
  readonly byKey: ReadonlyMap<string, DatabaseObject>
  readonly excluded: ReadonlySet<DatabaseObject>
}

interface Found {
  readonly key: string
  readonly name: string
  readonly schema: string | null
  readonly links: readonly { readonly to: string; readonly type: string }[]
}

/** The types of dependency by which an object is made along with another: internal, partition, extension. */
const PART_OF = ['i', 'P', 'e']
/** The type by which it is dropped along with another, as an index is with its table. */
const GOES_WITH = 'a'

const isExtension = ({ key }: Found): boolean => key.startsWith('pg_extension:')

// Only the last three kinds can depend on nothing.
const OBJECTS = `
  select ${keyOf('classid', 'objid')} as key, type || ' ' || identity as name,
    case type when 'schema' then identity else schema end as schema, coalesce(links, '[]') as links
  from (
    select classid, objid, json_agg(json_build_object('to', ${keyOf('refclassid', 'refobjid')}, 'type', deptype)) as links
      from pg_depend where objid >= ${FIRST_OID} group by classid, objid
  ) linked full join (
    select tableoid, oid from pg_namespace union all select tableoid, oid from pg_publication union all select tableoid, oid from pg_cast
  ) loose(classid, objid) using (classid, objid), pg_identify_object(classid, objid, 0)
  where objid >= ${FIRST_OID} and identity is not null order by objid`

/** `excludedSchemas` are quoted for SQL where they need it. PostgreSQL's own, for temporary tables, always are excluded. */
export async function findObjects(
  query: Maintenance,
  excludedSchemas: readonly string[] = [],
): Promise<Objects> {
  const found = new Map((await query<Found>(OBJECTS)).map((each) => [each.key, each]))
  const linked = ({ key, links }: Found, types: readonly string[]): Found[] =>
    links.flatMap(({ to, type }) => (to !== key && types.includes(type) && found.get(to)) || [])
  // An extension lists its tables and operator families, but not what goes with those.
  const wholeOf = (part: Found): Found =>
    linked(part, PART_OF).map(wholeOf)[0] ??
    linked(part, [GOES_WITH]).map(wholeOf).find(isExtension) ??
    part
  const isExcluded = (each: Found): boolean =>
    (each.schema !== null &&
      (/^pg_t/.test(each.schema) || excludedSchemas.includes(each.schema))) ||
    linked(each, [GOES_WITH]).some(isExcluded)

  const wholes = new Map<Found, DatabaseObject>()
  const excluded = new Set<DatabaseObject>()
  for (const each of found.values()) {
    if (wholeOf(each) !== each) continue
    const { key, name } = each
    const object = { key, name, isExtension: isExtension(each), needs: new Set<DatabaseObject>() }
    wholes.set(each, object)
    if (isExcluded(each)) excluded.add(object)
  }
  // Every whole has just been given its object.
  const objectOf = (part: Found): DatabaseObject => wholes.get(wholeOf(part)) as DatabaseObject

  const byKey = new Map<string, DatabaseObject>()
  for (const each of found.values()) {
    const object = objectOf(each)
    if (object.isExtension && object.key !== each.key) continue
    if (!excluded.has(object)) byKey.set(each.key, object)
    for (const { to } of each.links) {
      const needed = found.get(to)
      if (needed && objectOf(needed) !== object) object.needs.add(objectOf(needed))
    }
  }
  return { wholes: [...wholes.values()].filter((each) => !excluded.has(each)), byKey, excluded }
}
