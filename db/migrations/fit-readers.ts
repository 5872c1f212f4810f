// Who may read a past version of a shared record depends on what it holds. So a value that stands in
// from the row, such as the state `published`, could show a draft to those who could not read it.
import { type JsonObject, isObject, own, toList } from '../../src/json.ts'
import { ENVELOPE, type Fitted, fitCopy, isLost } from './fit.ts'
import { granteesIn } from './rules.ts'
import type { Definition } from './snapshot.ts'

/** As `fitCopy`, but a copy that would so gain a reader takes all of its values from the row. */
export function fitWithinReaders(
  definition: Definition,
  copy: JsonObject,
  row?: JsonObject,
): Fitted {
  const fitted = fitCopy(definition, copy, row)
  if (!row || !gainsReaders(definition, copy, fitted.record)) return fitted
  const envelope = Object.fromEntries(ENVELOPE.map((key) => [key, copy[key]]))
  return { ...fitCopy(definition, { ...row, ...envelope }), isApproximate: true }
}

function gainsReaders(definition: Definition, copy: JsonObject, fitted: JsonObject): boolean {
  // What a backfill of a rule's field or a removed state opens, `--open` has allowed.
  const isAllowed = (key: string): boolean =>
    key === 'state'
      ? typeof copy.state === 'string' && !Object.hasOwn(definition.states, copy.state)
      : isLost(copy[key])
  if (isAllowed('state')) return false
  const allowed = Object.entries(fitted).filter(([key]) => isAllowed(key))
  const had = readersOf(definition, { ...copy, ...Object.fromEntries(allowed) })
  const isCovered = (who: string): boolean =>
    had.includes(who) || (had.includes('members') && /^(role|user) /.test(who))
  return !had.includes('anyone') && !readersOf(definition, fitted).every(isCovered)
}

function readersOf({ access, states }: Definition, record: JsonObject): string[] {
  const state = typeof record.state === 'string' ? record.state : ''
  const each = (label: string, ids: unknown): string[] =>
    toList(ids).flatMap((id) => (typeof id === 'string' ? `${label} ${id}` : []))
  return granteesIn(access?.read ?? {}, state).flatMap(({ kind, name = '' }) => {
    if (kind === 'assignee') {
      const data = isObject(record.stateData) ? record.stateData : {}
      return each('user', own(data, own(states, state)?.assignee ?? ''))
    }
    if (kind === 'field') return each('user', own(record, name))
    if (kind === 'through') return each('parent', own(record, name))
    return kind === 'role' ? `role ${name}` : kind
  })
}
