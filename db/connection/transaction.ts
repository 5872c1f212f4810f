import { AsyncLocalStorage } from 'node:async_hooks'
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import type { Kind, Query } from '../sql/query.ts'
import type { Statement } from '../sql/sql.ts'
import type { Row } from './exchange.ts'
import { explain } from './failures.ts'
import { type Meter, metered } from './meter.ts'
import type { Lease } from './pool.ts'
import { become, begin } from './preamble.ts'
import type { OpenSession, Source } from './session.ts'
import { StepQueue, ended } from './step-queue.ts'

const command = (text: string): Statement => ({ text, values: [] })

/** A transaction of several statements. It takes a connection with the first of them. */
export class Transaction {
  readonly session: OpenSession
  readonly #source: Source
  readonly #actor: UserId
  readonly #meter: Meter | undefined
  readonly #steps = new StepQueue()
  #lease: Lease | undefined
  /** The user that PostgreSQL was last told of. */
  #user: UserId | undefined
  #writes = 0
  #failure: { readonly cause: unknown } | undefined

  constructor(source: Source, user: UserId, meter?: Meter) {
    this.#source = source
    this.#meter = meter
    this.#actor = user
    this.session = this.#sessionFor(user, this.#steps)
  }

  get ended(): boolean {
    return this.#steps.closed
  }

  /** Commits when `work` returns, and rolls back when it throws. */
  async within<T>(work: (session: OpenSession) => Promise<T>): Promise<T> {
    try {
      const result = await work(this.session)
      await this.commit()
      return result
    } finally {
      await this.rollback()
    }
  }

  async commit(): Promise<void> {
    if (this.ended) throw ended()
    await this.#steps.close()
    try {
      // PostgreSQL would answer COMMIT with a quiet ROLLBACK.
      if (this.#failure) throw failed(this.#failure.cause)
      if (!this.#lease) return
      await this.#send([command('commit')], false)
      await this.#source.afterCommit?.(this.#lease, [this.session.user]).catch((error: unknown) => {
        throw explain(error, this.#source.constraints, false)
      })
      this.#release(false)
    } finally {
      await this.#undo()
    }
  }

  /** Does nothing to a transaction that has ended. */
  async rollback(): Promise<void> {
    if (this.ended) return
    await this.#steps.close()
    await this.#undo()
  }

  #sessionFor(user: UserId, steps: StepQueue): OpenSession {
    const send = (statement: Statement, deleting: boolean): Promise<Row[]> =>
      steps.take(() => this.#run(user, statement, deleting))
    const session: OpenSession = {
      user,
      actor: this.#actor,
      run: async (query: Query<Kind>, budget) => {
        // A writer never waits for memory: whoever has it may be waiting for this one's locks.
        const repeatable = this.#source.access === 'read'
        const rows = await metered(
          this.#meter,
          { ...query.compile(), budget },
          repeatable,
          (statement) => send(statement, query.verb === 'delete'),
        )
        if (query.verb !== 'select') this.#writes += rows.length
        return rows
      },
      atomically: (work) => steps.take(() => this.#step(user, work)),
      attempt: (work, options) =>
        steps.take(() => this.#attempt(user, work, options?.keep ?? true)),
      as: (other) => this.#sessionFor(other, steps),
      deferringReferences: async (work) => {
        await send(command('set constraints all deferred'), true)
        const result = await work()
        await send(command('set constraints all immediate'), true)
        return result
      },
    }
    transactions.set(session, this)
    return session
  }

  async #step<T>(user: UserId, work: (session: OpenSession) => Promise<T>): Promise<T> {
    const steps = new StepQueue()
    const before = this.#writes
    try {
      return await work(this.#sessionFor(user, steps))
    } catch (cause) {
      // Half of a step must never commit, even if the caller catches this and carries on.
      if (this.#writes > before) this.#failure ??= { cause }
      throw cause
    } finally {
      await steps.close()
    }
  }

  async #attempt<T>(
    user: UserId,
    work: (session: OpenSession) => Promise<T>,
    keep: boolean,
  ): Promise<T> {
    await this.#run(user, command('savepoint attempt'), false)
    const release = command('release attempt')
    const undo = async (): Promise<void> => {
      await this.#send([command('rollback to attempt'), release], false)
      this.#failure = this.#user = undefined
    }
    try {
      const result = await this.#step(user, work)
      await (keep ? this.#run(user, release, false) : undo())
      return result
    } catch (error) {
      await undo()
      throw error
    }
  }

  async #run(user: UserId, statement: Statement, deleting: boolean): Promise<Row[]> {
    if (this.#failure) throw failed(this.#failure.cause)
    const preamble = this.#lease ? [] : begin(this.#source.access, user)
    if (this.#lease && user !== this.#user) preamble.push(become(user))
    this.#user = user
    return this.#send([...preamble, statement], deleting)
  }

  async #send(statements: Statement[], deleting: boolean): Promise<Row[]> {
    try {
      this.#lease ??= await this.#source.acquire()
      return (await this.#lease.send(statements)).at(-1) ?? []
    } catch (error) {
      const cause = explain(error, this.#source.constraints, deleting)
      this.#failure = { cause }
      throw cause
    }
  }

  async #undo(): Promise<void> {
    await this.#lease?.send([command('rollback')]).then(
      () => this.#release(false),
      () => this.#release(true), // Closing the connection rolls back just as well.
    )
  }

  #release(discard: boolean): void {
    this.#lease?.release(discard)
    this.#lease = undefined
  }
}

function failed(cause: unknown): Error {
  return new Error('This transaction can only roll back, as a write in it failed.', { cause })
}

const transactions = new WeakMap<object, Transaction>()
const enclosing = new AsyncLocalStorage<{ transaction: Transaction | undefined; depth: number }>()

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
