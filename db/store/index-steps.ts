// Where a cursor stands in one column of an index, and what lies beyond it.
import { type Anchor, PREFIX_LENGTH, type SortKey } from '../../src/list/cursor.ts'
import type { KeyPart } from '../../src/resource/model.ts'
import { canBeMissing } from '../../src/schema/field.ts'
import { heldFor, sortedColumns } from '../schema/keys.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { bodyOf, startOf } from '../sql/text-order.ts'
import { bind } from '../sql/values.ts'
import { type LookUp, wholeAt } from './keyset.ts'

/** Rows that lie together in an index. */
export interface Stretch {
  readonly where: readonly Sql[]
  /** Whether they all have one value in the column. */
  readonly isLevel?: boolean
  /** Rows for each of which, in turn, there is such a stretch. */
  readonly each?: Sql | undefined
}

export interface Step {
  readonly column: Sql
  readonly descending: boolean
  /** Holds where the column has the cursor's value. */
  readonly level: Sql
  /** What comes after that value, in order. Without a cursor, everything. */
  readonly beyond: readonly Stretch[]
}

export function stepOf(part: KeyPart, key: SortKey, anchor: Anchor | undefined): Step {
  const { descending, choices } = key
  const column = part.sorted ? sortedColumns(part).start : heldFor(part)
  const given = bind(part, anchor?.value)
  const value = part.sorted ? startOf(given) : given
  const isMissing = anchor?.value === null
  const missing: Stretch = { where: [sql`${column} is null`], isLevel: true }

  // A missing value sorts as the greatest.
  const around = (present: Stretch): Stretch[] => {
    if (isMissing) return descending ? [present] : []
    if (!canBeMissing(part)) return [present]
    return descending ? [...(anchor ? [] : [missing]), present] : [present, missing]
  }
  const beyond = (): Stretch[] => {
    if (choices)
      return around(laterChoices(column, descending ? choices.toReversed() : choices, anchor))
    if (!anchor) return [{ where: [] }]
    return around({ where: [isMissing ? sql`${column} is not null` : past(column, key, value)] })
  }
  const level = isMissing ? sql`${column} is null` : sql`${column} = ${value}`
  return { column, descending, level, beyond: beyond() }
}

function laterChoices(column: Sql, choices: readonly string[], anchor?: Anchor): Stretch {
  const later = choices.slice(choices.findIndex((choice) => choice === anchor?.value) + 1)
  return {
    where: [sql`${column} = _choice`],
    isLevel: true,
    each: sql`unnest(${arrayParameter(later)}::text[]) _choice`,
  }
}

/** The step after the start of a sorted text. */
export function bodyStep(
  part: KeyPart,
  key: SortKey,
  anchor: Anchor = { value: null },
  lookUp: LookUp,
): Step {
  const { descending } = key
  const { body: column } = sortedColumns(part)
  if (typeof anchor.value !== 'string' || Array.from(anchor.value).length < PREFIX_LENGTH) {
    return { column, descending, level: sql`${column} = ''`, beyond: [] }
  }
  // Only as a subquery of its own is it a value that the index may be asked about.
  const body = sql`(select ${bodyOf(wholeAt(key, anchor, lookUp))})`
  // If the record behind a long text has since changed, all that start the same are served again.
  const lost = anchor.digest ? [{ where: [sql`${body} is null`] }] : []
  const beyond = [{ where: [past(column, key, body)] }, ...lost]
  return { column, descending, level: sql`${column} = ${body}`, beyond }
}

function past(column: Sql, { descending }: SortKey, value: Sql): Sql {
  return sql`${column} ${descending ? sql`<` : sql`>`} ${value}`
}
