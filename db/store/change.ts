// The one way to a record's next version, for an update, a `set` and an action alike.
import { pastPolicies } from '../../src/access/standing.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'
import { type OpenSession, type WriteSession, isOpen } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'
import { type ColumnValues, bind } from '../sql/values.ts'
import type { Condition } from './conditions.ts'
import { asDrafted, keyOf, overlaid } from './drafted.ts'
import { type Target, onRecord } from './one.ts'
import { isWatchedByOwnSql } from './own-sql.ts'
import { ownerOf } from './reach.ts'
import { checkReferences, referredToBy } from './references.ts'
import { envelopeOf, unchecked } from './stored.ts'
import { type Table, assignments } from './table.ts'
import { eventOnly, withEvent } from './with-event.ts'
import type { Occasion } from './with-jobs.ts'

interface Revision extends Occasion {
  readonly values: ColumnValues
  readonly conditions?: readonly Condition[]
  /** Whether the record's new state, or its data, may give it other readers. */
  readonly changesReaders?: boolean
}

export const NEXT_VERSION = sql`version + 1`
const NEXT_MODIFIED = sql`greatest(modified, statement_timestamp())`

/** By the clock, or an `at` that counts from `modified` would be overdue again each time it went off. */
export function nextModified({ clock }: Table): Sql {
  return clock.aheadMs ? sql`greatest(modified, ${inMs(clock)})` : NEXT_MODIFIED
}

export function changeRecord(
  session: WriteSession,
  table: Table,
  target: Target,
  revision: Revision,
): Promise<Row> {
  if (!isOpen(session)) return changeRow(session, table, target, revision)
  return session.atomically(async (tx) => {
    const key = keyOf(table, target.id)
    if (tx.defersReferences()) await checkReferences(tx, table, revision.values)
    let row: Row
    if (
      tx.drafts.countChange(key) &&
      canWait(table.model, revision) &&
      (await mayDraft(tx, table))
    ) {
      row = await changeDraft(tx.as(pastPolicies(tx.standing)), table, target, revision)
    } else {
      await tx.saveDrafts(({ id }) => id === target.id)
      row = await changeRow(tx, table, target, revision)
    }
    if (tx.watched.has(key)) tx.watched.set(key, row)
    return row
  })
}

/** Keys and policies judge rows, not drafts, so whatever concerns them goes to the row at once. */
function canWait({ unique }: Model, { values, changesReaders }: Revision): boolean {
  const keyed = new Set(unique.flat().map(({ name }) => name))
  return !changesReaders && !values.some(([field]) => referredToBy(field) ?? keyed.has(field.name))
}

/** A user's own trigger or constraint has to meet every change. */
async function mayDraft(tx: OpenSession, table: Table): Promise<boolean> {
  const isAllowed = tx.drafts.allowed.get(table.name) ?? !(await isWatchedByOwnSql(tx, table))
  tx.drafts.allowed.set(table.name, isAllowed)
  return isAllowed
}

function changeRow(
  session: WriteSession,
  table: Table,
  target: Target,
  { values, conditions, ...occasion }: Revision,
): Promise<Row> {
  const update = Query.update(table.name, [
    ...assignments(values),
    [sql`version`, NEXT_VERSION],
    [sql`modified`, nextModified(table)],
  ])
  const write = withEvent(update, table, occasion, session)
  return onRecord(session, table, target, (...where) => write.where(...where), {
    operation: 'update',
    conditions,
  })
}

/** PostgreSQL still makes the record's JSON, so it is to the letter what an UPDATE would return. */
async function changeDraft(
  tx: OpenSession,
  table: Table,
  target: Target,
  { values, conditions, ...occasion }: Revision,
): Promise<Row> {
  const { id } = target
  const changes = values.map(([column, value]) => [column.name, bind(column, value)] as const)
  const stamped = (version: Sql, modified: Sql): [string, Sql][] => [
    ['version', sql`(${version})::bigint`],
    ['modified', sql`(${modified})::timestamptz(3)`],
  ]
  const next = Query.select(
    overlaid(table, new Map([...changes, ...stamped(NEXT_VERSION, nextModified(table))])),
    asDrafted(tx, table, id),
  )
  const row = await onRecord(
    tx,
    table,
    target,
    (...where) => eventOnly(next.where(...where).lock('change'), table, occasion, tx),
    { operation: 'update', conditions },
  )

  const key = keyOf(table, id)
  const { version, modified } = envelopeOf(unchecked(row).json)
  const earlier = tx.drafts.get(key)?.columns ?? []
  const columns = new Map([...earlier, ...changes, ...stamped(sql`${version}`, sql`${modified}`)])
  tx.drafts.set(key, {
    table: table.name,
    owner: ownerOf(tx, table).id,
    standing: tx.standing,
    id,
    columns,
  })
  if (tx.drafts.isFull) await tx.saveDrafts(() => true)
  return row
}
