// The plugin's database, as the routes of the app around it get it.
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { refuseNesting } from '../../db/connection/nesting.ts'
import type { Access } from '../../db/connection/preamble.ts'
import type { Engine } from '../../db/engine.ts'
import { type Work, beginWithStores, databaseOn, runWithin } from '../../db/handle.ts'
import { signInFirst, standingOf } from '../../src/access/standing.ts'
import { invalidAt } from '../../src/problem.ts'
import { SetupError } from '../../src/setup-error.ts'
import type { Caller } from '../auth/caller.ts'
import { standingOfCall } from '../auth/standing.ts'
import { keepCachesApart } from '../auth/visitors.ts'
import { grantedTo } from '../endpoint.ts'
import type { Identify } from '../pipeline.ts'
import { noteWrite, routingOf } from '../request/routing.ts'
import type { ReadOptions } from './api-types.ts'

interface Loan {
  readonly engine: Engine
  readonly identify: Identify
  readonly db: object
}

type Rest = [work: Work] | [options: ReadOptions, work: Work]

export class Lender {
  /** One plugin may be registered more than once. Each time it is the same database. */
  readonly #loans: Loan[] = []
  readonly #replies = new WeakMap<FastifyRequest, FastifyReply>()
  readonly #callers = new WeakMap<FastifyRequest, Promise<Caller>>()

  /** A request does not lead to its reply, which must tell of caches and replicas. */
  watch(app: FastifyInstance): void {
    app.addHook('onRequest', (request, reply, done) => {
      this.#replies.set(request, reply)
      done()
    })
  }

  open(engine: Engine, identify: Identify): void {
    this.#loans.push({ engine, identify, db: databaseOn(engine) })
  }

  addTo(plugin: object): object {
    const asCaller =
      (access: Access) =>
      (request: FastifyRequest, ...rest: Rest) =>
        rest.length === 1
          ? this.#run(access, request, {}, ...rest)
          : this.#run(access, request, ...rest)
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
    const { engine } = this.#loan
    const reply = this.#replies.get(request)
    if (!reply) {
      throw new SetupError(
        'This request did not pass the plugin. Register it in the scope of this route, or above it.',
      )
    }
    const isOpen = access === 'read' && options.access === 'anyone'
    const caller = await this.#callerOf(request, reply)
    if (caller.isVisitor && !isOpen) throw signInFirst()
    const team = teamOf(request, options)
    const standing = engine.isShared
      ? await standingOfCall(engine, { reaches: isOpen ? [] : 'any' }, caller, team)
      : standingOf(caller.user)
    const granted = grantedTo(caller)
    if (access === 'read') {
      const routing = routingOf({}, request, reply)
      return runWithin(beginWithStores(engine, access, standing, { granted, routing }), work)
    }
    const result = await runWithin(beginWithStores(engine, access, standing, { granted }), work)
    noteWrite(engine, caller.user, reply)
    return result
  }

  /** However many transactions a request has, `authenticate` is asked once. */
  #callerOf(request: FastifyRequest, reply: FastifyReply): Promise<Caller> {
    const known = this.#callers.get(request)
    if (known) return known.then((caller) => caller.recheck?.()).then(() => known)
    const caller = this.#loan.identify(request, true).then((found) => {
      keepCachesApart(reply, found)
      return found
    })
    this.#callers.set(request, caller)
    return caller
  }
}

function teamOf({ headers }: FastifyRequest, { team }: ReadOptions): unknown {
  if (team !== true) return team
  if (headers.team === undefined)
    throw invalidAt('Team', 'must name the team whose records you mean')
  return headers.team
}
