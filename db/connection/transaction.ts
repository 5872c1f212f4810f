import { type Standing, standingOf } from '../../src/access/standing.ts'
import { Problem } from '../../src/problem.ts'
import type { Kind, Query } from '../sql/query.ts'
import type { Gauge, Statement } from '../sql/sql.ts'
import { type Draft, Drafts, saving } from './drafts.ts'
import type { Row } from './exchange.ts'
import { isTimeout } from './failures.ts'
import { HeldConnection, command } from './held-connection.ts'
import { type Meter, metered } from './meter.ts'
import { belongsTo } from './nesting.ts'
import type { Access } from './preamble.ts'
import type { OpenSession, Source } from './session.ts'
import { correctStatistics, correctUsedTables } from './statistics.ts'
import { StepQueue, ended } from './step-queue.ts'

const DEFER_CHECKS = command('set constraints all deferred')
const CHECK_NOW = command('set constraints all immediate')

/** How many statements and rows go by before statistics are first checked, and all plans made anew. */
const FIRST_CHECK = 128
const FIRST_REPLAN = 1024
/** Up to so many, a write that finds no memory is given up. Later it takes what it needs. */
const CHEAP_TO_REPEAT = 16

/** A transaction of several statements. It takes a connection with the first of them. */
export class Transaction {
  readonly session: OpenSession
  /** Set when it was given up for want of this much memory. It can then only roll back. */
  lacking: number | undefined
  readonly #access: Access
  readonly #connection: HeldConnection
  readonly #meter: Meter | undefined
  readonly #steps = new StepQueue()
  readonly #drafts = new Drafts()
  readonly #watched = new Map<string, Row>()
  #writes = 0
  #defersReferences = false
  /** Statements sent, and rows received. */
  #progress = 0
  #nextReplan = FIRST_CHECK

  constructor(source: Source, standing: Standing, meter?: Meter) {
    this.#access = source.access
    this.#connection = new HeldConnection(source)
    this.#meter = meter
    this.session = this.#sessionFor(standing, this.#steps)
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
      this.#connection.refuseIfFailed()
      if (this.lacking !== undefined) throw noRoom()
      await this.#save(() => true)
      await this.#connection.commit(this.session.actor)
    } finally {
      await this.#connection.rollback()
    }
  }

  /** Does nothing to a transaction that has ended. */
  async rollback(): Promise<void> {
    if (this.ended) return
    await this.#steps.close()
    await this.#connection.rollback()
  }

  #sessionFor(standing: Standing, steps: StepQueue): OpenSession {
    const send = (statement: Statement, deleting: boolean): Promise<Row[]> =>
      steps.take(() => this.#run(standing, statement, deleting))
    const session: OpenSession = {
      standing,
      user: standing.user,
      actor: standing.actor,
      run: async (query: Query<Kind>, budget) => {
        const statement = { ...query.compile(), budget }
        const rows = await this.#metered(query.verb === 'select', (gauge) =>
          send({ ...statement, gauge }, query.verb === 'delete'),
        )
        if (query.verb !== 'select') this.#writes += rows.length
        return rows
      },
      atomically: (work) => steps.take(() => this.#step(standing, work)),
      attempt: (work, options) =>
        steps.take(() => this.#attempt(standing, work, options?.keep ?? true)),
      as: (other) => this.#sessionFor({ ...standingOf(other), actor: standing.actor }, steps),
      deferringReferences: (work) =>
        this.#deferring(
          () => work(() => steps.take(() => this.#checkSoFar(standing))),
          (statement) => send(statement, true),
        ),
      defersReferences: () => this.#defersReferences,
      claim: (size, most) => {
        if (this.#meter?.tryHold(size) === false) this.#giveUp(most)
      },
      correctStatistics: (table, owner, columns) =>
        steps.take(() =>
          this.#tentatively(
            standing,
            (run) => correctStatistics(run, owner, table, columns),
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
    if (this.#access === 'read') return metered(this.#meter, true, send)
    const isRepeatable = isSelect && this.#progress < CHEAP_TO_REPEAT
    return metered(this.#meter, isRepeatable, send, (size) => this.#giveUp(size))
  }

  #giveUp(lacking: number): never {
    this.lacking = lacking
    throw noRoom()
  }

  async #step<T>(standing: Standing, work: (session: OpenSession) => Promise<T>): Promise<T> {
    const steps = new StepQueue()
    const before = this.#writes
    try {
      return await work(this.#sessionFor(standing, steps))
    } catch (cause) {
      // Half of a step must never commit, even if the caller catches this and carries on.
      if (this.#writes > before) this.#connection.fail(cause)
      throw cause
    } finally {
      await steps.close()
    }
  }

  async #attempt<T>(
    standing: Standing,
    work: (session: OpenSession) => Promise<T>,
    keep: boolean,
  ): Promise<T> {
    await this.#run(standing, command('savepoint attempt'), false)
    const release = command('release attempt')
    const restoreDrafts = this.#drafts.checkpoint()
    const nextReplan = this.#nextReplan
    const undo = async (): Promise<void> => {
      await this.#connection.rewind([command('rollback to attempt'), release])
      this.#nextReplan = nextReplan // Statistics that were corrected meanwhile are undone too.
      restoreDrafts()
    }
    try {
      const result = await this.#step(standing, work)
      await (keep ? this.#run(standing, release, false) : undo())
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
      this.#connection.fail(cause) // Whoever carried on would do so with the checks put off.
      throw cause
    } finally {
      this.#defersReferences = false
    }
  }

  /** Checks that fail go back in the queue, and may yet pass. */
  #checkSoFar(standing: Standing): Promise<void> {
    return this.#tentatively(
      standing,
      (run) => run(CHECK_NOW).then(() => run(DEFER_CHECKS)),
      ({ code }) => code === 'still_referenced',
    )
  }

  /** Runs statements that only make later ones quicker, and undoes them if they fail excusably. */
  async #tentatively(
    standing: Standing,
    work: (run: (statement: Statement) => Promise<Row[]>) => Promise<unknown>,
    isExcused: (problem: Problem) => boolean,
  ): Promise<void> {
    try {
      await this.#attempt(
        standing,
        () => work((statement) => this.#run(standing, statement, true)),
        true,
      )
    } catch (error) {
      if (!(error instanceof Problem && isExcused(error))) throw error
    }
  }

  async #save(isWanted: (draft: Draft) => boolean): Promise<void> {
    for (const draft of this.#drafts.take(isWanted)) {
      await this.#run(draft.standing, saving(draft).compile(), false)
    }
  }

  async #run(standing: Standing, statement: Statement, deleting: boolean): Promise<Row[]> {
    this.#connection.refuseIfFailed()
    if (this.#progress >= this.#nextReplan && this.#access === 'write') await this.#replan(standing)
    const rows = await this.#connection.run(standing, statement, deleting)
    this.#progress += 1 + rows.length
    return rows
  }

  /**
   * PostgreSQL keeps a plan, also a foreign key's, that reads all of a table or of an owner whom it
   * took for small. In a long write that would be once for each row, so now and then it looks again.
   */
  async #replan(standing: Standing): Promise<void> {
    const isLong = this.#progress >= FIRST_REPLAN
    this.#nextReplan = isLong ? 2 * this.#progress : FIRST_REPLAN
    await this.#tentatively(
      standing,
      (run) => correctUsedTables(run, standing),
      ({ cause }) => isTimeout(cause),
    )
    if (isLong) await this.#connection.run(standing, command('discard plans'), false)
  }
}

function noRoom(): Error {
  return new Error('This transaction found no memory for its rows, and will be run again.')
}
