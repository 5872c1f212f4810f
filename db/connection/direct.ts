import { setTimeout } from 'node:timers/promises'
import type { Standing } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { Kind, Query } from '../sql/query.ts'
import type { Row } from './exchange.ts'
import { explain, isTransient, wasCutOff } from './failures.ts'
import { type Meter, metered } from './meter.ts'
import type { OpenSession, Source, WriteSession } from './session.ts'
import { Transaction } from './transaction.ts'

const ATTEMPTS = 5

/** The session of a request: a lone query commits by itself, and takes one round trip. */
export class DirectSession implements WriteSession {
  readonly standing: Standing
  readonly user: UserId
  readonly actor: UserId
  readonly #source: Source
  readonly #meter: Meter | undefined

  constructor(source: Source, standing: Standing, meter?: Meter) {
    this.#source = source
    this.#meter = meter
    this.standing = standing
    this.user = standing.user
    this.actor = standing.actor
  }

  run(query: Query<Kind>, budget?: number): Promise<Row[]> {
    const { text, values } = query.compile()
    const source = this.#source
    return metered(this.#meter, query.verb === 'select', (gauge) =>
      retrying(source, (again) =>
        source
          .convoy(again)
          .run(this.standing, { text, values, budget, gauge })
          .catch((error: unknown) => {
            throw explain(error, source.constraints, query.verb === 'delete')
          }),
      ),
    )
  }

  atomically<T>(work: (session: OpenSession) => Promise<T>): Promise<T> {
    return retrying(this.#source, async () => {
      for (;;) {
        const transaction = new Transaction(this.#source, this.standing, this.#meter)
        try {
          return await transaction.within(work)
        } catch (error) {
          if (transaction.lacking === undefined) throw error
          await this.#meter?.hold(transaction.lacking)
        }
      }
    })
  }
}

/**
 * PostgreSQL settles a deadlock by undoing one side, which has only to go again. A read can also
 * go again after losing its connection, and will pass over a replica that has just failed.
 */
async function retrying<T>(
  { access }: Source,
  transaction: (again: boolean) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await transaction(attempt > 1)
    } catch (error) {
      const again = isTransient(error) || (access === 'read' && attempt === 1 && wasCutOff(error))
      if (!again || attempt === ATTEMPTS) throw error
      await setTimeout(Math.random() * 20 * attempt)
    }
  }
}
