import type { UserId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import type { Kind, Query } from '../sql/query.ts'
import type { Gauge, Statement } from '../sql/sql.ts'
import { type Draft, Drafts, saving } from './drafts.ts'
import type { Row } from './exchange.ts'
import { explain, isTimeout } from './failures.ts'
import { type Meter, metered } from './meter.ts'
import { belongsTo } from './nesting.ts'
import type { Lease } from './pool.ts'
import { become, begin } from './preamble.ts'
import type { OpenSession, Source } from './session.ts'
import { correctStatistics } from './statistics.ts'
import { StepQueue, ended } from './step-queue.ts'

const command = (text: string): Statement => ({ text, values: [] })
const DEFER_CHECKS = command('set constraints all deferred')
const CHECK_NOW = command('set constraints all immediate')

/** How many statements and rows go by before plans are first made anew. */
const FIRST_REPLAN = 1024
/** Up to so many, a write that finds no memory is given up. Later it takes what it needs. */
const CHEAP_TO_REPEAT = 16

/** A transaction of several statements. It takes a connection with the first of them. */
export class Transaction {
  readonly session: OpenSession
  /** Set when it was given up for want of this much memory. It can then only roll back. */
  lacking: number | undefined
  readonly #source: Source
  readonly #actor: UserId
  readonly #meter: Meter | undefined
  readonly #steps = new StepQueue()
  readonly #drafts = new Drafts()
  readonly #watched = new Map<string, Row>()
  #lease: Lease | undefined
  /** The user that PostgreSQL was last told of. */
  #user: UserId | undefined
  #writes = 0
  #defersReferences = false
  /** Statements sent, and rows received. */
  #progress = 0
  #nextReplan = FIRST_REPLAN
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
      if (this.lacking !== undefined) throw noRoom()
      if (!this.#lease) return
      await this.#save(() => true)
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
        const statement = { ...query.compile(), budget }
        const rows = await this.#metered(query.verb === 'select', (gauge) =>
          send({ ...statement, gauge }, query.verb === 'delete'),
        )
        if (query.verb !== 'select') this.#writes += rows.length
        return rows
      },
      atomically: (work) => steps.take(() => this.#step(user, work)),
      attempt: (work, options) =>
        steps.take(() => this.#attempt(user, work, options?.keep ?? true)),
      as: (other) => this.#sessionFor(other, steps),
      deferringReferences: (work) =>
        this.#deferring(
          () => work(() => steps.take(() => this.#checkSoFar(user))),
          (statement) => send(statement, true),
        ),
      defersReferences: () => this.#defersReferences,
      claim: (size, most) => {
        if (this.#meter?.tryHold(size) === false) this.#giveUp(most)
      },
      correctStatistics: (table, columns) =>
        steps.take(() =>
          this.#tentatively(
            user,
            (run) => correctStatistics(run, user, table, columns),
            ({ cause }) => isTimeout(cause),
          ),
        ),
      drafts: this.#drafts,
      saveDrafts: (isWanted) => steps.take(() => this.#save(isWanted)),
      watched: this.#watched,
    }
    belongsTo(session, this)
    return session
  }

  /** A writer never waits for memory, as whoever has it may be waiting for this one's locks. */
  #metered(isSelect: boolean, send: (gauge?: Gauge) => Promise<Row[]>): Promise<Row[]> {
    if (this.#source.access === 'read') return metered(this.#meter, true, send)
    const isRepeatable = isSelect && this.#progress < CHEAP_TO_REPEAT
    return metered(this.#meter, isRepeatable, send, (size) => this.#giveUp(size))
  }

  #giveUp(lacking: number): never {
    this.lacking = lacking
    throw noRoom()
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
    const restoreDrafts = this.#drafts.checkpoint()
    const undo = async (): Promise<void> => {
      await this.#send([command('rollback to attempt'), release], false)
      this.#failure = this.#user = undefined
      restoreDrafts()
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

  async #deferring<T>(
    work: () => Promise<T>,
    send: (statement: Statement) => Promise<unknown>,
  ): Promise<T> {
    // Only the outermost work may check: until it is done, its references are still out of order.
    if (this.#defersReferences) return work()
    await send(DEFER_CHECKS)
    this.#defersReferences = true
    try {
      const result = await work()
      await send(CHECK_NOW)
      return result
    } catch (cause) {
      this.#failure ??= { cause } // Whoever carried on would do so with the checks put off.
      throw cause
    } finally {
      this.#defersReferences = false
    }
  }

  /** Checks that fail go back in the queue, and may yet pass. */
  #checkSoFar(user: UserId): Promise<void> {
    return this.#tentatively(
      user,
      (run) => run(CHECK_NOW).then(() => run(DEFER_CHECKS)),
      ({ code }) => code === 'still_referenced',
    )
  }

  /** Runs statements that only make later ones quicker, and undoes them if they fail excusably. */
  async #tentatively(
    user: UserId,
    work: (run: (statement: Statement) => Promise<Row[]>) => Promise<unknown>,
    isExcused: (problem: Problem) => boolean,
  ): Promise<void> {
    try {
      await this.#attempt(user, () => work((statement) => this.#run(user, statement, true)), true)
    } catch (error) {
      if (!(error instanceof Problem && isExcused(error))) throw error
    }
  }

  async #save(isWanted: (draft: Draft) => boolean): Promise<void> {
    for (const draft of this.#drafts.take(isWanted)) {
      await this.#run(draft.owner, saving(draft).compile(), false)
    }
  }

  async #run(user: UserId, statement: Statement, deleting: boolean): Promise<Row[]> {
    if (this.#failure) throw failed(this.#failure.cause)
    const preamble = this.#lease ? [] : begin(this.#source.access, user)
    if (this.#lease && user !== this.#user) preamble.push(become(user))
    this.#user = user
    // PostgreSQL keeps a plan, also a foreign key's, that reads all of a table which was small. In
    // a long write that would be once for each row, so now and then it has to look at the size again.
    if (this.#progress >= this.#nextReplan && this.#source.access === 'write') {
      preamble.push(command('discard plans'))
      this.#nextReplan = 2 * this.#progress
    }
    const rows = await this.#send([...preamble, statement], deleting)
    this.#progress += 1 + rows.length
    return rows
  }

  async #send(statements: Statement[], deleting: boolean): Promise<Row[]> {
    try {
      if (!this.#lease) {
        this.#lease = await this.#source.acquire()
        if (statements.at(-1)?.gauge?.mayStart() === false) {
          this.#release(false)
          return []
        }
      }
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

function noRoom(): Error {
  return new Error('This transaction found no memory for its rows, and will be run again.')
}

function failed(cause: unknown): Error {
  return new Error('This transaction can only roll back, as a write in it failed.', { cause })
}
