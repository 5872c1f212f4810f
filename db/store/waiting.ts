// What a cascade holds in memory. It grows with the cascade's depth, and not with its width.
import { Problem } from '../../src/problem.ts'
import type { Dependent } from './dependents.ts'

/** For all cascades of the process together, as they share its heap. Each takes up to 300 bytes. */
const WAITING_RECORDS = 200_000
/** A cascade that has no more than these is not refused for what others have. */
const ALWAYS_ADMITTED = 5000

let inProcess = 0

/** The records of one cascade that wait for their dependents to go. */
export class Waiting {
  readonly #ids = new Set<string>()

  /** Returns those that were not waiting yet. */
  admit(found: readonly Dependent[]): readonly Dependent[] {
    const fresh = found.filter(({ id }) => !this.#ids.has(id))
    for (const { id } of fresh) this.#ids.add(id)
    inProcess += fresh.length
    const { size } = this.#ids
    if (size > WAITING_RECORDS) throw tooDeep()
    if (fresh.length && size > ALWAYS_ADMITTED && inProcess > WAITING_RECORDS) throw crowded()
    return fresh.slice() // What `filter` returns has room to spare.
  }

  release(records: readonly Dependent[]): void {
    for (const { id } of records) this.#ids.delete(id)
    inProcess -= records.length
  }

  [Symbol.dispose](): void {
    inProcess -= this.#ids.size
  }
}

const LIMIT = `the limit of ${WAITING_RECORDS} records waiting for their dependents`

function tooDeep(): Problem {
  const detail = `The cascade passes ${LIMIT}. Delete some of the deeper ones first.`
  return new Problem('too_large', detail)
}

function crowded(): Problem {
  return new Problem('unavailable', `The cascades under way pass ${LIMIT}. Try again shortly.`)
}
