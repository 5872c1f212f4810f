/**
 * A record that was read with `fields` is an excerpt, and a PUT of one must not erase what it left out.
 * But a PUT of a whole record with a field removed does unset that field, and the two can have the very
 * same keys. So they are told apart by the order of the envelope, which most clients keep.
 */
import type { JsonObject } from '../json.ts'

/** No program would choose this order for itself, with the owner between the two times. */
export const EXCERPT_ENVELOPE = ['id', 'created', 'owner', 'modified', 'version']

/** What a client may take out, as the URL has the one and the other makes a write conditional. */
const DISPENSABLE = ['id', 'version']

export function isExcerpt(body: JsonObject): boolean {
  const envelope = Object.keys(body).filter((key) => EXCERPT_ENVELOPE.includes(key))
  const isKept = (key: string): boolean => envelope.includes(key) || !DISPENSABLE.includes(key)
  return EXCERPT_ENVELOPE.filter(isKept).join() === envelope.join()
}
