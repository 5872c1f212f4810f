import { NOBODY, standingOf } from '../../src/access/standing.ts'
import type { UserId } from '../../src/id.ts'
import type { Targets } from '../../src/webhooks/targets.ts'
import type { Warn } from '../connection/warnings.ts'
import { Shift } from '../jobs/shift.ts'
import { OneAtATime } from '../one-at-a-time.ts'
import { type Claim, type Outcome, type Release, claimWebhooks, releaseWebhook } from './claim.ts'
import { Courier } from './courier.ts'
import { type Depot, type Load, load, outcomeOf } from './turn.ts'

const MiB = 1024 * 1024
/** No more events are read while this much is on its way. */
const BYTES = { ofMaker: 8 * MiB, ofInstance: 64 * MiB }
/** For a webhook that there was no room for. */
const PUT_OFF: Release = { outcomes: [], hasMore: true, restMs: 1000 }
/** For one whose turn failed, and is logged each time. */
const AFTER_ERROR: Release = { ...PUT_OFF, restMs: 10_000 }

interface Turn {
  readonly claim: Claim
  bytes: number
}

/** Sends webhooks' deliveries. Any number of dispatchers may share a database. */
export class Dispatcher {
  readonly courier: Courier
  readonly #depot: Depot & { readonly onWarning: Warn }
  readonly #shift: Shift
  readonly #turns = new Map<Turn, Promise<void>>()
  readonly #loads = new OneAtATime<UserId>()
  /** How many turns have got something done. */
  #progress = 0

  constructor(depot: Depot & { readonly onWarning: Warn }, targets: Targets) {
    this.courier = new Courier(targets)
    this.#depot = depot
    this.#shift = new Shift({
      claim: (atOnce) => this.#claim(atOnce),
      onOutage: (error) => depot.onWarning('Webhooks cannot be fetched for now.', error),
      finishing: () => this.#finishing(),
      // Each turn gives its own webhook back.
      handBack: () => this.#finishing().then(() => this.courier.close()),
    })
  }

  start(): void {
    this.#shift.poller.start()
  }

  /** Resolves once every event so far has had its attempts that are due, unless another instance is at them. */
  async runDue(): Promise<void> {
    for (;;) {
      const before = this.#progress
      await this.#shift.claimAtOnce()
      await this.#finishing()
      if (this.#progress === before) return
    }
  }

  /** A write on this instance has made a delivery due. */
  expectDelivery(): void {
    this.#shift.poller.expect()
  }

  stop(): Promise<void> {
    return this.#shift.stop()
  }

  #finishing(): Promise<unknown> {
    return Promise.all(this.#turns.values())
  }

  async #claim(atOnce: boolean): Promise<boolean> {
    const held = Array.from(this.#turns.keys(), ({ claim }) => claim)
    const session = this.#depot.writer(standingOf(NOBODY))
    const claims = await claimWebhooks(session, this.#depot.clock, held, atOnce)
    for (const turn of claims.map((claim) => ({ claim, bytes: 0 }))) {
      this.#turns.set(turn, this.#take(turn))
    }
    return claims.length > 0
  }

  async #take(turn: Turn): Promise<void> {
    const { claim } = turn
    const { clock, onWarning } = this.#depot
    const session = this.#depot.writer(standingOf(claim.maker))
    try {
      const loaded = await this.#load(turn)
      const outcomes = loaded ? [...loaded.withheld, ...(await this.#send(claim, loaded))] : []
      const release = loaded ? { outcomes, hasMore: loaded.hasMore } : PUT_OFF
      await releaseWebhook(session, clock, claim, release)
      if (outcomes.length) this.#shift.poller.hurry()
      if (outcomes.length || (loaded && !loaded.isHeldBack)) this.#progress++
    } catch (error) {
      onWarning(`The webhook ${claim.id} is left for later.`, error)
      // If this fails too, it waits for its lease to end.
      await releaseWebhook(session, clock, claim, AFTER_ERROR).catch(() => undefined)
    }
    this.#turns.delete(turn)
  }

  /** One maker's go one at a time: so they take one connection, and each knows what the others hold. */
  #load(turn: Turn): Promise<Load | undefined> {
    const { maker } = turn.claim
    return this.#loads.run(maker, async () => {
      if (this.#shift.isStopping || !this.#hasRoom(maker)) return undefined
      const loaded = await load(this.#depot, turn.claim)
      turn.bytes = loaded.parcels.reduce((sum, { message }) => sum + message.body.length, 0)
      return loaded
    })
  }

  #hasRoom(maker: UserId): boolean {
    const all = [...this.#turns.keys()]
    const own = all.filter(({ claim }) => claim.maker === maker)
    const bytesOf = (turns: Turn[]): number => turns.reduce((sum, { bytes }) => sum + bytes, 0)
    return bytesOf(own) < BYTES.ofMaker && bytesOf(all) < BYTES.ofInstance
  }

  /** An attempt that a stop cuts off has no outcome, and stays due. */
  async #send({ url }: Claim, { parcels }: Load): Promise<Outcome[]> {
    const signal = this.#shift.givenUp
    const attempts = parcels.map(async ({ due, message }) => {
      const at = this.#depot.clock.now().toISOString()
      const reply = await this.courier.post(new URL(url), message, signal)
      return reply.error && signal.aborted ? [] : [outcomeOf(due, { at, ...reply })]
    })
    return (await Promise.all(attempts)).flat()
  }
}
