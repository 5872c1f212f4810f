/**
 * The steps that make a database's schema again. They come from its catalog, and not from migrations:
 * a backup then needs no project at hand, holds what no migration made, and replays nothing that
 * would insert rows or that relied on them.
 */
import { SetupError } from '../../src/setup-error.ts'
import type { Maintenance } from '../schema/maintenance.ts'
import { quoteLiteral } from '../sql/sql.ts'
import { AFTER_ROWS, BEFORE_ROWS } from './definitions.ts'
import { FINISHES, SEALS } from './finishes.ts'
import type { Schema, Step, StoredTable } from './manifest.ts'
import { type DatabaseObject, FIRST_OID, type Objects, findObjects, keyOf } from './objects.ts'

interface Said {
  readonly key: string
  readonly sql: string
  readonly isOptional?: boolean
}

const RELATIONS = `
  select ${keyOf('tableoid', 'oid')} as key, oid::regclass::text as name, array(
    select quote_ident(attname) from pg_attribute
    where attrelid = oid and attnum > 0 and not attisdropped and attgenerated = '' order by attnum
  ) as columns
  from pg_class where relkind = $1 order by oid`

/** Data that lies in no table of the database's own. */
const OTHER_DATA = `
  select 'large objects' as name where exists (select from pg_largeobject_metadata)
  union all
  select 'any rows added to ' || unnest(extconfig)::regclass from pg_extension`

export async function describeSchema(
  query: Maintenance,
  excludedSchemas: readonly string[],
): Promise<Schema> {
  await query(`set local search_path = ''`)
  const objects = await findObjects(query, excludedSchemas)
  const early = await ask(query, BEFORE_ROWS)
  const late = await ask(query, AFTER_ROWS)
  const definitions = new Map([...early, ...late].map(({ key, sql }) => [key, sql]))
  const held = objects.wholes.filter(({ key }) => definitions.has(key))
  const heldByKey = new Map(held.map((object) => [object.key, object]))
  refuseUnmet(held, objects)

  const placed = new Set<DatabaseObject>()
  const stepsFor = (wanted: readonly DatabaseObject[]): Step[] =>
    [...inOrder(wanted, placed)].flatMap(({ key, name, isExtension }) => {
      const sql = definitions.get(key)
      return sql ? { of: name, sql, isOptional: isExtension } : []
    })
  const beforeRows = stepsFor(early.flatMap(({ key }) => heldByKey.get(key) ?? []))
  const afterRows = stepsFor(held)

  const finishes = [
    ...(await sequenceValues(query, objects)),
    ...(await ask(query, FINISHES, ', "isOptional"')),
  ]
  for (const round of [finishes, await ask(query, SEALS)]) {
    for (const object of placed) {
      for (const { key, sql, isOptional } of round)
        if (objects.byKey.get(key) === object) afterRows.push({ of: object.name, sql, isOptional })
    }
  }
  const tables = (await relations(query, objects, 'r')).map(({ key, ...table }) => table)
  const unknown = objects.wholes.filter((object) => !placed.has(object))
  const leftOut = [...unknown, ...(await query<{ name: string }>(OTHER_DATA))]
  return { beforeRows, tables, afterRows, leftOut: leftOut.map(({ name }) => name) }
}

async function ask(query: Maintenance, questions: readonly string[], more = ''): Promise<Said[]> {
  const said: Said[] = []
  for (const question of questions) {
    const rows = await query<Said & { sql: string | null }>(`
      select ${keyOf('catalog', 'oid')} as key, * from (${question}) said(catalog, oid, sql${more}) where oid >= ${FIRST_OID} order by oid`)
    said.push(...rows.filter(({ sql }) => sql !== null))
  }
  return said
}

/** Better no backup than one that is found not to restore on the day that it is needed. */
function refuseUnmet(held: readonly DatabaseObject[], { excluded }: Objects): void {
  const isHeld = new Set(held)
  for (const { name, needs } of held) {
    const unmet = [...needs].find((needed) => !isHeld.has(needed))
    if (!unmet) continue
    throw new SetupError(
      excluded.has(unmet)
        ? `The ${name} needs the ${unmet.name}, so that schema cannot be excluded.`
        : `The ${name} needs the ${unmet.name}, which a backup cannot hold. Use pg_dump for this database.`,
    )
  }
}

/** Those that are not yet `placed`, each after all that it needs. */
function* inOrder(
  wanted: Iterable<DatabaseObject>,
  placed: Set<DatabaseObject>,
  waiting: readonly DatabaseObject[] = [],
): Generator<DatabaseObject> {
  for (const object of wanted) {
    if (placed.has(object)) continue
    if (waiting.includes(object)) {
      const circle = waiting.slice(waiting.indexOf(object)).map(({ name }) => `the ${name}`)
      throw new SetupError(
        `A backup cannot hold ${circle.join(' and ')}, which need each other. Use pg_dump for this database.`,
      )
    }
    yield* inOrder(object.needs, placed, [...waiting, object])
    placed.add(object)
    yield object
  }
}

/** A sequence is outside any snapshot. Read after it, each is past every value that its rows have. */
async function sequenceValues(query: Maintenance, objects: Objects): Promise<Said[]> {
  const said: Said[] = []
  for (const { key, name } of await relations(query, objects, 'S')) {
    const values = await query<{ sql: string }>(
      `select format('select setval(%L, %s, %L)', ${quoteLiteral(name)}, last_value, is_called) as sql from ${name}`,
    )
    said.push(...values.map(({ sql }) => ({ key, sql })))
  }
  return said
}

async function relations(
  query: Maintenance,
  { byKey }: Objects,
  kind: 'r' | 'S',
): Promise<(StoredTable & { key: string })[]> {
  const all = await query<StoredTable & { key: string }>(RELATIONS, [kind])
  return all.filter(({ key }) => byKey.has(key))
}
