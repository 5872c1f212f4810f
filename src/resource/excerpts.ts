/**
 * A record that was read with `fields` is an excerpt, and a PUT of one must not erase what it left out.
 * But a PUT of a whole record with a field removed does unset that field, and the two can have the very
 * same keys. So they are told apart by the order of the envelope, which most clients keep.
 */
import type { JsonObject } from '../json.ts'
import type { Model } from './model.ts'

const WHOLE_ENVELOPE = ['id', 'owner', 'created', 'modified', 'version']
/** No program would choose this order for itself, with the owner between the two times. */
export const EXCERPT_ENVELOPE = ['id', 'created', 'owner', 'modified', 'version']

/** What a client may take out, as the URL has the one and the other makes a write conditional. */
const DISPENSABLE = ['id', 'version']

/** It is `unsure` if its client has put the keys in another order, and it lacks what every whole record has. */
export function isExcerpt(model: Model, body: JsonObject): boolean | 'unsure' {
  const envelope = Object.keys(body).filter((key) => WHOLE_ENVELOPE.includes(key))
  const isKept = (key: string): boolean => envelope.includes(key) || !DISPENSABLE.includes(key)
  const isIn = (order: readonly string[]): boolean =>
    order.filter(isKept).join() === envelope.join()
  if (isIn(EXCERPT_ENVELOPE)) return true
  if (envelope.length < WHOLE_ENVELOPE.length || isIn(WHOLE_ENVELOPE)) return false
  const always = [...model.queryable.values()].filter((field) => !field.optional)
  const names = [...always.map(({ name }) => name), ...(model.machine ? ['stateData'] : [])]
  return names.every((name) => Object.hasOwn(body, name)) ? false : 'unsure'
}
