// The plugin's database, as the routes of the app around it get it.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { refuseNesting } from '../../db/connection/nesting.ts'
import type { Access } from '../../db/connection/preamble.ts'
import type { Engine } from '../../db/engine.ts'
import { type Work, beginWithStores, databaseOn, runWithin } from '../../db/handle.ts'
import { standingOf } from '../../src/access/standing.ts'
import { invalidAt } from '../../src/problem.ts'
import { SetupError } from '../../src/setup-error.ts'
import { standingOfCall } from '../auth/standing.ts'
import { keepCachesApart } from '../auth/visitors.ts'
import { grantedTo } from '../endpoint.ts'
import { noteWrite, routingOf } from '../request/routing.ts'
import type { ReadOptions } from './api-types.ts'
import type { Callers } from './callers.ts'

interface Loan {
  readonly engine: Engine
  readonly callers: Callers
  readonly db: object
}

type Rest = [work: Work] | [options: ReadOptions | undefined, work: Work]

export class Lender {
  /** One plugin may be registered more than once. Each time it is the same database. */
  readonly #loans: Loan[] = []
  readonly #replies = new WeakMap<FastifyRequest, FastifyReply>()

  /** A request does not lead to its reply, which must tell of caches and replicas. */
  watch(app: FastifyInstance): void {
    app.addHook('onRequest', (request, reply, done) => {
      this.#replies.set(request, reply)
      done()
    })
  }

  open(engine: Engine, callers: Callers): void {
    this.#loans.push({ engine, callers, db: databaseOn(engine) })
  }

  addTo(plugin: object): object {
    const asCaller =
      (access: Access) =>
      (request: FastifyRequest, ...rest: Rest) =>
        rest.length === 1
          ? this.#run(access, request, {}, ...rest)
          : this.#run(access, request, rest[0] ?? {}, rest[1])
    return Object.defineProperties(plugin, {
      db: { get: () => this.#loan.db },
      url: { get: () => this.#loan.engine.url },
      read: { value: asCaller('read') },
      write: { value: asCaller('write') },
    })
  }

  get #loan(): Loan {
    const loan = this.#loans.find(({ engine }) => !engine.closing.aborted) ?? this.#loans.at(-1)
    if (loan) return loan
    throw new SetupError('The database is not open yet. First `await app.register(api)`.')
  }

  async #run(
    access: Access,
    request: FastifyRequest,
    options: ReadOptions,
    work: Work,
  ): Promise<unknown> {
    refuseNesting()
    const { engine, callers } = this.#loan
    const reply = this.#replies.get(request)
    if (!reply) {
      throw new SetupError(
        'This request did not pass the plugin. Register it in the scope of this route, or above it.',
      )
    }
    const isOpen = access === 'read' && options.access === 'anyone'
    const caller = await callers.ofTransaction(request, isOpen)
    keepCachesApart(reply, caller)
    const team = teamOf(request, options)
    // Where nothing is shared, a route may still count on `team` to keep strangers out.
    const isPlain = !engine.isShared && !caller.isVisitor && team === undefined
    const standing = isPlain
      ? standingOf(caller.user)
      : await standingOfCall(engine, { reaches: isOpen ? [] : 'any' }, caller, team)
    const granted = grantedTo(caller)
    if (access === 'read') {
      const routing = routingOf({}, request, reply)
      return runWithin(beginWithStores(engine, access, standing, { granted, routing }), work)
    }
    const result = await runWithin(beginWithStores(engine, access, standing, { granted }), work)
    noteWrite(engine, caller.user, reply)
    return result
  }
}

function teamOf({ headers }: FastifyRequest, { team }: ReadOptions): unknown {
  if (team !== true) return team
  if (headers.team === undefined)
    throw invalidAt('Team', 'must name the team whose records you mean')
  return headers.team
}
