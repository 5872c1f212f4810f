// Which transaction a user's code is running in, and how many hooks deep.
import { AsyncLocalStorage } from 'node:async_hooks'
import { limits } from '../../src/limits.ts'

interface Enclosing {
  readonly ended: boolean
}

const transactions = new WeakMap<object, Enclosing>()
const enclosing = new AsyncLocalStorage<{ transaction: Enclosing | undefined; depth: number }>()

export function belongsTo(session: object, transaction: Enclosing): void {
  transactions.set(session, transaction)
}

/** Calls a user's code, and remembers that it runs inside the session's transaction. */
export function inside<T>(session: object, code: () => T): T {
  const transaction = transactions.get(session)
  const outer = enclosing.getStore()
  const depth = outer && outer.transaction === transaction ? outer.depth + 1 : 0
  if (depth > limits.hookDepth) {
    throw new Error(`Hooks are nested ${limits.hookDepth} deep. One of them sets itself off.`)
  }
  return enclosing.run({ transaction, depth }, code)
}

/** With every connection held by an outer transaction, an inner one would wait for ever. */
export function refuseNesting(): void {
  if (enclosing.getStore()?.transaction?.ended === false) {
    throw new Error('Cannot open a transaction inside another. Pass the open one along instead.')
  }
}
