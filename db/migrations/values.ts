import { quoteLiteral } from '../sql/sql.ts'
import { toParameter } from '../sql/values.ts'
import type { Intents } from './intents.ts'
import type { FieldSnapshot } from './snapshot.ts'
import { widens } from './widening.ts'

/** How a field comes by its values in the rows that exist. */
export interface Filling {
  /** An expression for the new value. Without one, the stored value stays. */
  readonly sql?: string
  /** Whether it is only for the rows that have no value. */
  readonly gapsOnly?: boolean
  /** Whether the outcome rests on the developer's word, and so is verified before the commit. */
  readonly unproven?: boolean
  /** Whether having no value is written another way: as null where it was left out, or the reverse. */
  readonly unset?: 'null' | 'absent' | undefined
}

export interface FieldChange {
  readonly path: string
  readonly before: FieldSnapshot | undefined
  readonly after: FieldSnapshot
  /** Rows that join a state share a path with those already in it, whose values are not the backfill's. */
  readonly onlyIfNeeded?: boolean
}

/** One rule for columns and for state data: a stored value carries over only if it surely still fits. */
export function fillingOf(intents: Intents, change: FieldChange): Filling {
  const { path, before, after, onlyIfNeeded } = change
  const fallback = toParameter({ ...after, name: path }, after.default)
  const required = !after.optional && !after.nullable
  const hasGaps = !before || (required && Boolean(before.optional || before.nullable))
  const takesDefault = fallback !== null && (!before || before.optional)
  const misfit = before && misfitOf(before, after)

  if (before?.writeOnly && !after.writeOnly && !intents.has('keep', path)) {
    intents.refuse(
      `${path} is no longer write-only, so its stored secrets would be served.`,
      `--keep ${path}   if they should be`,
    )
  }
  const sql = misfit || hasGaps || !onlyIfNeeded ? intents.one('backfill', path) : undefined
  if (sql !== undefined) return { sql, gapsOnly: hasGaps && !misfit, unproven: true }

  const lacking = hasGaps && required && !takesDefault
  const keepable = before && misfit !== 'retyped'
  const kept = Boolean((misfit || lacking) && keepable && intents.has('keep', path))
  if ((misfit || lacking) && !kept) {
    const how = misfit
      ? 'to replace the value in every row; the expression can use the old one'
      : 'for the rows that have no value'
    intents.refuse(
      `${path} ${complaintOf(change, misfit)}.`,
      `--backfill "${path}=<SQL expression>"   ${how}`,
      ...('x-creator' in after.schema
        ? [`--backfill "${path}=owner"   if each row was made by the user who has owned it`]
        : []),
      ...(keepable ? [`--keep ${path}   if every row fits as it is; the migration checks`] : []),
    )
  }
  if (takesDefault) return { sql: quoteLiteral(fallback), gapsOnly: true, unproven: kept }
  return { unproven: kept, unset: unsetOf(change) }
}

function unsetOf({ before, after }: FieldChange): Filling['unset'] {
  if (after.nullable && (!before || before.optional)) return 'null'
  return after.optional && before?.nullable ? 'absent' : undefined
}

type Misfit = 'retyped' | 'stricter' | undefined

function misfitOf(before: FieldSnapshot, after: FieldSnapshot): Misfit {
  const storageOf = ({ kind, list }: FieldSnapshot): string =>
    `${kind === 'enum' ? 'text' : kind} ${list}`
  if (storageOf(before) !== storageOf(after)) return 'retyped'
  return widens(before.schema, after.schema) ? undefined : 'stricter'
}

function complaintOf({ before, after }: FieldChange, misfit: Misfit): string {
  const describe = ({ kind, list }: FieldSnapshot): string => (list ? `a list of ${kind}` : kind)
  if (!before) return 'is new and required, and has no default for the rows that exist'
  if (misfit === 'retyped') return `changes from ${describe(before)} to ${describe(after)}`
  return misfit
    ? 'has stricter rules, which stored values may not meet'
    : 'is now required, and some rows may lack it'
}
