import type { Caller, Outcome } from './caller.ts'

/** What is timed. It is made by the same user as the set-up, on the instance under measurement. */
export type Attempt = (user: Caller) => Promise<Outcome | Outcome[]>

/** Something that a caller can make large. It is measured at `size`, and at ten times that. */
export interface Case {
  readonly name: string
  readonly size: number
  /** Whether an attempt leaves things as they were, so that one set-up serves for every round. */
  readonly repeatable?: true
  readonly prepare: (size: number, user: Caller, admin: Caller) => Attempt | Promise<Attempt>
}

export const MEGABYTE = 'x'.repeat(1_000_000)

export function listOf<T>(count: number, item: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => item(index))
}

export function atOnce<T>(count: number, task: (index: number) => Promise<T>): Promise<T[]> {
  return Promise.all(listOf(count, task))
}

export async function inTurn<T>(count: number, task: (index: number) => Promise<T>): Promise<T[]> {
  const results: T[] = []
  for (let index = 0; index < count; index++) results.push(await task(index))
  return results
}

/** A card whose free-form field holds `value` under each of `keys` keys, added one patch at a time. */
export async function grownCard(user: Caller, keys: number, value: unknown): Promise<string> {
  const path = `/v1/cards/${(await user.make('/v1/cards', {})).id}`
  await inTurn(keys, (key) => user.make(path, { meta: { [key]: value } }, 'PATCH'))
  return path
}
