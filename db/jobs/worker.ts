import { SERVICE_ID } from '../../src/access/principals.ts'
import { NOBODY, type Standing, asTheService } from '../../src/access/standing.ts'
import type { Need } from '../../src/capability.ts'
import type { WriteSession } from '../connection/session.ts'
import type { Warn } from '../connection/warnings.ts'
import type { Table } from '../store/table.ts'
import { type Outcome, type Workbench, attemptEffect, attemptTimer } from './attempt.ts'
import { type Claimant, type Job, LEASE_MS, claimJobs, holdJobs } from './claim.ts'
import { type Lane, lanesFor } from './lane.ts'
import { Shift } from './shift.ts'

/** As much of the engine as a worker needs. */
export interface Workplace extends Claimant {
  readonly tables: ReadonlyMap<string, Table>
  readonly isShared: boolean
  readonly poolSize: number
  readonly onWarning: Warn
  writer(who: Standing): WriteSession
  capabilities(session: WriteSession, needs: readonly Need[]): unknown
}

/** How long a stop waits for the transactions that it gave up, as a job that is locked cannot be given back. */
const ROLLBACK_MS = 1000

/** Runs timers and effects. Any number of workers may share a database. */
export class Worker {
  onOutcome: ((job: Job, outcome: Outcome) => void) | undefined
  readonly #place: Workplace
  readonly #lanes: readonly Lane[]
  readonly #shift: Shift
  #renewal: NodeJS.Timeout | undefined

  constructor(place: Workplace) {
    this.#place = place
    // The other half is for requests.
    this.#lanes = lanesFor(place.tables.values(), Math.ceil(place.poolSize / 2))
    this.#shift = new Shift({
      claim: () => this.#fillLanes(),
      onOutage: (error) => place.onWarning('Jobs cannot be fetched for now.', error),
      finishing: () => this.#finishing(),
      handBack: () => this.#handBack(),
    })
  }

  /** Where no resource has a timer or an effect, it does nothing at all. */
  start(): void {
    if (this.#lanes.length) this.#shift.poller.start()
  }

  /** A write on this instance is adding an effect. */
  expectJob(): void {
    this.#shift.poller.expect()
  }

  /** Resolves once nothing is due or under way here, not even what those jobs set off. */
  async runDue(): Promise<void> {
    for (;;) {
      const wasBusy = this.#running().length > 0
      if (!(await this.#shift.claimAtOnce()) && !wasBusy) return
      await this.#finishing()
    }
  }

  stop(): Promise<void> {
    return this.#shift.stop()
  }

  async #handBack(): Promise<void> {
    const unfinished = this.#running()
    await this.#shift.finishingWithin(ROLLBACK_MS)
    await this.#hold(unfinished, 0)
  }

  async #fillLanes(): Promise<boolean> {
    const wanted = this.#lanes.flatMap((lane) => lane.wanted() ?? [])
    if (!wanted.length) return false
    const jobs = await claimJobs(this.#session(), this.#place, wanted)
    for (const room of wanted) room.lane.fill(room, jobs, (job) => this.#run(room.lane, job))
    if (!jobs.length) return false
    this.#renewal ??= setInterval(() => this.#renew(), LEASE_MS / 3).unref()
    return true
  }

  async #run(lane: Lane, job: Job): Promise<void> {
    const bench = this.#benchFor(lane, job)
    try {
      await (lane.effect ? attemptEffect(bench, job, lane.effect) : attemptTimer(bench, job))
    } catch (error) {
      if (!bench.signal.aborted) bench.warn(`The job ${job.id} is left for later.`, error)
    }
    if (lane.vacate(job)) this.#shift.poller.hurry()
  }

  #benchFor(lane: Lane, { owner }: Job): Workbench {
    const place = this.#place
    const titles = place.isShared ? [] : undefined
    const session = place.writer(asTheService({ actor: SERVICE_ID, user: NOBODY, titles }, owner))
    return {
      table: lane.table,
      session,
      granted: ({ needs }) => place.capabilities(session, needs),
      inTurn: lane.inTurn,
      signal: this.#shift.givenUp,
      warn: place.onWarning,
      count: (job, outcome) => this.onOutcome?.(job, outcome),
    }
  }

  #renew(): void {
    const running = this.#running()
    if (running.length && !this.#shift.givenUp.aborted) return void this.#hold(running, LEASE_MS)
    clearInterval(this.#renewal)
    this.#renewal = undefined
  }

  /** If it fails, the worst is that a job runs twice, or waits for its lease to end. */
  async #hold(jobs: readonly Job[], ms: number): Promise<void> {
    await holdJobs(this.#session(), this.#place.clock, jobs, ms).catch(() => undefined)
  }

  #running(): Job[] {
    return this.#lanes.flatMap(({ running }) => [...running.keys()])
  }

  #finishing(): Promise<unknown> {
    return Promise.all(this.#lanes.flatMap(({ running }) => [...running.values()]))
  }

  /** As nobody, it waits for a connection behind none of the jobs' own writes. */
  #session(): WriteSession {
    return this.#place.writer({ actor: NOBODY, user: NOBODY })
  }
}
