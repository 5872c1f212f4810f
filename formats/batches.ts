import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Entry } from './entry.ts'

const BATCH = { rows: 1000, length: 1024 * 1024 }

/** Converts entries a batch at a time, and lets other requests run between batches. */
export async function* inBatches<T>(
  groups: AsyncIterable<readonly Entry[]>,
  convert: (entry: Entry) => T,
): AsyncGenerator<T[]> {
  let batch: T[] = []
  let length = 0
  for await (const entries of groups) {
    for (const entry of entries) {
      batch.push(convert(entry))
      length += entry.length
      if (batch.length < BATCH.rows && length < BATCH.length) continue
      yield batch
      batch = []
      length = 0
      await nextTurn()
    }
  }
  if (batch.length) yield batch
}
