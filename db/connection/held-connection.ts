import type { Standing } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { Statement } from '../sql/sql.ts'
import type { Row } from './exchange.ts'
import { explain } from './failures.ts'
import type { Lease } from './pool.ts'
import { become, begin, holdTeams } from './preamble.ts'
import type { Source } from './session.ts'

export const command = (text: string): Statement => ({ text, values: [] })

/** A transaction's connection, from its first statement to its end. It tells PostgreSQL whom each is for. */
export class HeldConnection {
  readonly #source: Source
  #lease: Lease | undefined
  /** Whom PostgreSQL was last told of. */
  #told: Standing | undefined
  #failure: { readonly cause: unknown } | undefined

  constructor(source: Source) {
    this.#source = source
  }

  /** From now on the transaction can only roll back, whole or to a savepoint. */
  fail(cause: unknown): void {
    this.#failure ??= { cause }
  }

  refuseIfFailed(): void {
    if (!this.#failure) return
    throw new Error('This transaction can only roll back, as a write in it failed.', this.#failure)
  }

  run(standing: Standing, statement: Statement, deleting: boolean): Promise<Row[]> {
    const { access } = this.#source
    const preamble = this.#lease ? [] : begin(access, standing)
    // Titles are looked up for each statement, so a long transaction does not outlast a membership.
    const isKnown = !standing.titles && !this.#told?.titles && standing.user === this.#told?.user
    if (this.#lease && !isKnown) {
      const isHeld = this.#told?.titles && standing.team === this.#told.team
      if (!isHeld) preamble.push(...holdTeams(access, [standing]))
      preamble.push(become(standing, this.#told))
    }
    this.#told = standing
    return this.#send([...preamble, statement], deleting)
  }

  /** Sends what rolls back to a savepoint, which also undoes a failure and what PostgreSQL was told. */
  async rewind(statements: Statement[]): Promise<void> {
    await this.#send(statements, false)
    this.#failure = this.#told = undefined
  }

  async commit(actor: UserId): Promise<void> {
    const lease = this.#lease
    if (!lease) return
    await this.#send([command('commit')], false)
    await this.#source.afterCommit?.(lease, [actor]).catch((error: unknown) => {
      throw explain(error, this.#source.constraints, false)
    })
    this.#release(false)
  }

  async rollback(): Promise<void> {
    await this.#lease?.send([command('rollback')]).then(
      () => this.#release(false),
      () => this.#release(true), // Closing the connection rolls back just as well.
    )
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

  #release(discard: boolean): void {
    this.#lease?.release(discard)
    this.#lease = undefined
  }
}
