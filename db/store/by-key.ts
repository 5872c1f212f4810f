import type { Allowance } from '../../src/list/allowance.ts'
import type { View } from '../../src/list/include.ts'
import type { KeyValues } from '../../src/resource/keys.ts'
import type { ReadSession } from '../connection/session.ts'
import { type Sql, sql } from '../sql/sql.ts'
import { bind } from '../sql/values.ts'
import { getWhere } from './get.ts'
import { hasKey } from './has-key.ts'
import { noneWith } from './one.ts'
import { ownedBy, ownerOf } from './reach.ts'
import type { Stored } from './stored.ts'
import type { Table } from './table.ts'

export async function getByKey(
  session: ReadSession,
  table: Table,
  wanted: KeyValues,
  allowance: Allowance,
  view: View | undefined,
): Promise<Stored> {
  const stored = await getWhere(session, table, holdsKey(session, table, wanted), allowance, view)
  if (stored) return stored
  throw noneWith(table.model, `this ${wanted.key.map(({ name }) => name).join(' and ')}`)
}

/** A key is unique for one owner, so another's record that is assigned to the caller does not count. */
export function holdsKey(session: ReadSession, table: Table, { key, values }: KeyValues): Sql {
  const hasValues = hasKey(key, (part) => bind(part, values[part.name]))
  return sql`${ownedBy(ownerOf(session, table))} and ${hasValues}`
}
