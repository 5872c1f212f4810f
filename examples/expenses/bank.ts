import { randomUUID } from 'node:crypto'
import type { UserId } from 'typestate-records'

export interface Bank {
  /** Pays once for each key, and gives a reference, or nothing if it declines. Throws if unsure. */
  pay(to: UserId, cents: number, key: string): Promise<string | undefined>
}

const LIMIT_CENTS = 1_000_000

/** Moves no money, and forgets its payments when the process ends. */
export function pretendBank(): Bank {
  const references = new Map<string, string>()
  return {
    pay(_to, cents, key) {
      if (cents <= LIMIT_CENTS && !references.has(key)) {
        references.set(key, `PRETEND-${randomUUID().slice(0, 8)}`)
      }
      return Promise.resolve(references.get(key))
    },
  }
}
