import { v7 } from 'uuid'
import type { Id, Named } from './id.ts'

/** UUIDv7 is ordered by time, so new rows land together at the end of each index. */
export function newId<R extends Named>(_resource: R): Id<R> {
  return v7() as Id<R>
}
