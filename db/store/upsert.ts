// ON CONFLICT DO UPDATE would ask the rule for creating of an update, and leave hooks no record as it
// was. So an upsert looks, and is then a plain update or create. If it is overtaken, it looks again.
import { pastPolicies } from '../../src/access/standing.ts'
import type { JsonObject } from '../../src/json.ts'
import { Problem } from '../../src/problem.ts'
import type { Edit } from '../../src/resource/bodies.ts'
import type { KeyValues } from '../../src/resource/keys.ts'
import type { AnyRecord, Key, Model } from '../../src/resource/model.ts'
import type { Upsert } from '../../src/resource/upsert.ts'
import { type Values, toObject } from '../../src/schema/input.ts'
import type { OpenSession, WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { beforeCommit } from './before-commit.ts'
import { holdsKey } from './by-key.ts'
import { versionMismatch } from './conditions.ts'
import { alreadyExists } from './constraints.ts'
import { createRecord } from './create.ts'
import { screened } from './import-screen.ts'
import { insertMany } from './insert-many.ts'
import { lockParents } from './lock-parents.ts'
import { lockRecord } from './one.ts'
import { visibleTo } from './reach.ts'
import { type Stored, unchecked } from './stored.ts'
import type { Table } from './table.ts'
import { updateRecord } from './update.ts'

/** Each further look means that another write of this key has committed meanwhile. */
const LOOKS = 100

export interface UpsertTerms {
  /** Throws if the caller may not do what the upsert turns out to be. */
  readonly authorize?: (operation: 'create' | 'update') => void
  /** There must be a record, in any version or in one of these. */
  readonly ifMatch?: '*' | readonly number[] | undefined
  /** There must be no record, or none in these versions. */
  readonly ifNoneMatch?: '*' | readonly number[] | undefined
}

export interface Upserted {
  readonly stored: Stored
  readonly isNew: boolean
}

export function upsertRecord(
  session: WriteSession,
  table: Table,
  upsert: Upsert,
  terms: UpsertTerms = {},
): Promise<Upserted> {
  return session.atomically(async (tx) => {
    for (let look = 1; look <= LOOKS; look++) {
      const id = await findHolder(tx, table, upsert)
      terms.authorize?.(id ? 'update' : 'create')
      const stored = await (id
        ? update(tx, table, id, upsert, terms)
        : create(tx, table, upsert, terms, look === LOOKS))
      if (stored) return { stored, isNew: !id }
    }
    throw new Problem('unavailable', `The ${table.model.singular} keeps changing. Try again.`)
  })
}

/** Keys, and what decides who may read, never wait in a draft. */
async function findHolder(
  tx: OpenSession,
  table: Table,
  upsert: Upsert,
): Promise<string | undefined> {
  const [[id] = []] = await tx.run(
    Query.select([sql`id`], table.name).where(hasValues(tx, table, upsert), visibleTo(tx, table)),
  )
  return id ?? undefined
}

/** Gives nothing if the record has gone, or has lost the key. */
async function update(
  tx: OpenSession,
  table: Table,
  id: string,
  upsert: Upsert,
  { ifMatch = '*', ifNoneMatch = [] }: UpsertTerms,
): Promise<Stored | undefined> {
  const record = await lockHolder(tx, table, id, upsert)
  if (!record) return undefined
  const names = (versions: '*' | readonly number[]): boolean =>
    versions === '*' || versions.includes(record.version)
  if (!names(ifMatch)) throw versionMismatch(table.model)
  if (names(ifNoneMatch)) {
    const detail = `The ${table.model.singular} exists and matches If-None-Match, so it was left as it is.`
    throw new Problem('version_mismatch', detail)
  }
  return updateRecord(tx, table, { id }, withoutRepeats(table.model, upsert.edit, record))
}

async function lockHolder(
  tx: OpenSession,
  table: Table,
  id: string,
  upsert: Upsert,
): Promise<AnyRecord | undefined> {
  await lockParents(tx, table, 'update', id)
  const row = await lockRecord(tx, table, { id }).catch((error: unknown) => {
    if (!(error instanceof Problem && error.code === 'not_found')) throw error
  })
  if (!row) return undefined
  const { record } = unchecked(row)
  const isSpeltAlike = Object.entries(upsert.values).every(
    ([name, value]) => record[name] === value,
  )
  // Only PostgreSQL can tell another spelling of the key from another key.
  return isSpeltAlike || (await findHolder(tx, table, upsert)) === id ? record : undefined
}

/** A change that names a key or a reference cannot wait in a draft, as one of many to a record must. */
function withoutRepeats({ unique }: Model, edit: Edit, record: AnyRecord): Edit {
  const keyed = new Set(unique.flat().map(({ name }) => name))
  const changes = [...edit.values].filter(
    ([{ name, reference, writeOnly }, value]) =>
      writeOnly || record[name] !== value || !(reference ?? keyed.has(name)),
  )
  return { ...edit, values: new Map(changes) }
}

/** Gives nothing if another write has taken the key first. */
async function create(
  tx: OpenSession,
  table: Table,
  { key, fresh }: Upsert,
  { ifMatch }: UpsertTerms,
  isLastLook: boolean,
): Promise<Stored | undefined> {
  if (ifMatch) {
    const detail = `There is no ${table.model.singular} with this key, so no version can match.`
    throw new Problem('version_mismatch', detail)
  }
  if (fresh instanceof Problem) throw fresh
  // By now it is no race, but an index or a trigger of the user's own, which only an error will name.
  if (isLastLook) return createRecord(tx, table, fresh)
  const [verdict] = await screened(tx, table, [{ row: 1, values: fresh }])
  if (verdict && 'problem' in verdict) throw verdict.problem
  // It passes over a clash with any key, where an error would spoil the transaction.
  const [row] = await insertMany(tx, table, [{ values: fresh }], 'records')
  if (row) return beforeCommit(tx, table, 'create', row, { actor: tx.actor })
  const taken = await findClash(tx, table, key, fresh)
  if (taken) throw alreadyExists(table.model, taken)
  return undefined
}

/**
 * The key that stands in a new record's way, unless a record that the caller can read has `on` by
 * now. It is one statement, as others may be creating and deleting that record all the while.
 */
async function findClash(
  tx: OpenSession,
  table: Table,
  on: Key,
  fresh: Values,
): Promise<Key | undefined> {
  const values = toObject(fresh)
  const exists = (key: Key, ...more: Sql[]): Sql => {
    const holder = Query.select([], table.name).where(
      hasValues(tx, table, { key, values }),
      ...more,
    )
    return sql`exists (${holder.toSql()})`
  }
  const { unique } = table.model
  const isReadable = exists(on, visibleTo({ standing: pastPolicies(tx.standing) }, table))
  const [[canMeet, ...isTaken] = []] = await tx
    .as(pastPolicies(tx.standing))
    .run(Query.select([isReadable, ...unique.map((key) => exists(key))]))
  return canMeet === 't' ? undefined : unique.find((_key, index) => isTaken[index] === 't')
}

function hasValues(tx: OpenSession, table: Table, wanted: KeyValues): Sql {
  return holdsKey(tx, table, { key: wanted.key, values: withCreator(tx, wanted) })
}

export function withCreator({ actor }: OpenSession, { key, values }: KeyValues): JsonObject {
  return Object.fromEntries(key.map(({ name, creator }) => [name, creator ? actor : values[name]]))
}
