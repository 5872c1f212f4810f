import { toParameter } from '../sql/values.ts'
import { quoteLiteral } from '../sql/sql.ts'
import type { Intents } from './intents.ts'
import type { FieldSnapshot } from './snapshot.ts'
import { widens } from './widening.ts'

/** How a field comes by its values in the rows that exist. */
export type Filling =
  | { readonly kind: 'as stored' }
  | { readonly kind: 'default where missing' | 'computed'; readonly sql: string }

/**
 * One rule for columns and for state data: a stored value carries over only if it surely still fits.
 * A backfill touches only the values that need it, so rows that join a state do not cost its other
 * rows theirs.
 */
export function fillingOf(
  intents: Intents,
  path: string,
  before: FieldSnapshot | undefined,
  after: FieldSnapshot,
): Filling {
  const fallback = toParameter({ ...after, name: path }, after.default)
  const risk = riskOf(before, after, fallback !== null)
  const hasGaps = !before || (before.optional && !after.optional)
  const computed = risk || hasGaps ? intents.one('backfill', path) : undefined
  if (computed !== undefined) return { kind: 'computed', sql: computed }
  if (risk && !(risk.keepable && intents.has('keep', path))) {
    intents.refuse(
      `${path} ${risk.change}.`,
      `--backfill "${path}=<SQL expression>"   to compute it for every row`,
      ...(risk.keepable ? [`--keep ${path}   if they all do`] : []),
    )
  }
  return hasGaps && fallback !== null
    ? { kind: 'default where missing', sql: quoteLiteral(fallback) }
    : { kind: 'as stored' }
}

function riskOf(
  before: FieldSnapshot | undefined,
  after: FieldSnapshot,
  hasDefault: boolean,
): { change: string; keepable?: true } | undefined {
  const required = !after.optional && !after.nullable
  if (!before) {
    return required && !hasDefault
      ? { change: 'is new and required, and has no default for the rows that exist' }
      : undefined
  }
  if (storageOf(before) !== storageOf(after))
    return { change: `changes from ${describe(before)} to ${describe(after)}` }
  if (required && (before.nullable || (before.optional && !hasDefault))) {
    return { change: 'is now required, a rule that stored rows may not meet', keepable: true }
  }
  if (widens(before.schema, after.schema)) return undefined
  return { change: 'has stricter rules, which stored values may not meet', keepable: true }
}

function storageOf(field: FieldSnapshot): string {
  return describe({ ...field, kind: field.kind === 'enum' ? 'text' : field.kind })
}

function describe({ kind, list }: FieldSnapshot): string {
  return list ? `a list of ${kind}` : kind
}
