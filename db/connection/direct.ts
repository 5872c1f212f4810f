import { setTimeout } from 'node:timers/promises'
import type { UserId } from '../../src/id.ts'
import type { Kind, Query } from '../sql/query.ts'
import type { Row } from './exchange.ts'
import { explain, isTransient, wasCutOff } from './failures.ts'
import { enter } from './preamble.ts'
import type { OpenSession, Source, WriteSession } from './session.ts'
import { Transaction } from './transaction.ts'

const ATTEMPTS = 5

/** The session of a request: a lone query is its own transaction, and takes one round trip. */
export class DirectSession implements WriteSession {
  readonly user: UserId
  readonly actor: UserId
  readonly #source: Source

  constructor(source: Source, user: UserId) {
    this.#source = source
    this.user = this.actor = user
  }

  run(query: Query<Kind>, budget?: number): Promise<Row[]> {
    const statements = [enter(this.#source.access, this.user), query.compile()]
    return retrying(this.#source, async () => {
      const lease = await this.#source.acquire()
      try {
        const rows = await lease.send(statements, budget)
        if (this.#source.afterCommit) await this.#source.afterCommit(lease, this.user)
        return rows
      } catch (error) {
        throw explain(error, this.#source.constraints, query.verb === 'delete')
      } finally {
        lease.release()
      }
    })
  }

  atomically<T>(work: (session: OpenSession) => Promise<T>): Promise<T> {
    return retrying(this.#source, () => new Transaction(this.#source, this.user).within(work))
  }
}

/**
 * PostgreSQL settles a deadlock by undoing one side, which has only to go again. A read can also
 * go again after losing its connection, and will pass over a replica that has just failed.
 */
async function retrying<T>({ access }: Source, transaction: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await transaction()
    } catch (error) {
      const again = isTransient(error) || (access === 'read' && attempt === 1 && wasCutOff(error))
      if (!again || attempt === ATTEMPTS) throw error
      await setTimeout(Math.random() * 20 * attempt)
    }
  }
}
