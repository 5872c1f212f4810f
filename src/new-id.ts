import { randomUUID } from 'node:crypto'
import type { Id, Named } from './id.ts'

/** The time in milliseconds, then a 12-bit counter. Past 2^53, hence a bigint. */
let clock = 0n

/**
 * A UUIDv7, always greater than the one before, so new rows land together at the end of each index.
 * Its random half comes from randomUUID, which draws entropy in bulk and not for every id.
 */
export function newId<R extends Named>(_resource: R): Id<R> {
  const now = BigInt(Date.now()) << 12n
  clock = now > clock ? now : clock + 1n
  const hex = clock.toString(16).padStart(15, '0')
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-7${hex.slice(12)}${randomUUID().slice(18)}` as Id<R>
}
