import { setMaxListeners } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import fastq from 'fastq'
import { SERVICE_ID } from '../../src/access/principals.ts'
import { NOBODY, type Standing, asTheService } from '../../src/access/standing.ts'
import type { Need } from '../../src/capability.ts'
import type { Clock } from '../../src/jobs/clock.ts'
import type { Effect } from '../../src/resource/model.ts'
import type { WriteSession } from '../connection/session.ts'
import type { Warn } from '../connection/warnings.ts'
import type { Table } from '../store/table.ts'
import { type Outcome, type Workbench, attemptEffect, attemptTimer } from './attempt.ts'
import { type Job, LEASE_MS, type Wanted, claimJobs, holdJobs } from './claim.ts'
import { Poller } from './poller.ts'

/** As much of the engine as a worker needs. */
export interface Workplace {
  readonly tables: ReadonlyMap<string, Table>
  readonly clock: Clock
  readonly isShared: boolean
  readonly poolSize: number
  readonly onWarning: Warn
  writer(who: Standing): WriteSession
  capabilities(session: WriteSession, needs: readonly Need[]): unknown
}

/** The jobs of one name. Each has its own room, so that a slow effect holds up nothing else. */
interface Lane extends Wanted {
  readonly table: Table
  readonly effect: Effect | undefined
  readonly running: Map<Job, Promise<void>>
  /** Whether the last claim may have left some behind. */
  hasMore: boolean
}

const ROOM = { timers: 128, effects: 32 }
/** How long a stop waits for jobs under way, before it leaves them to another worker. */
const GRACE_MS = 5000

/** Runs timers and effects. Any number of workers may share a database. */
export class Worker {
  onOutcome: ((job: Job, outcome: Outcome) => void) | undefined
  readonly #place: Workplace
  readonly #lanes: readonly Lane[]
  readonly #poller: Poller
  readonly #writes: fastq.queueAsPromised<() => Promise<unknown>>
  readonly #givingUp = new AbortController()
  #renewal: NodeJS.Timeout | undefined
  #lastClaim: Promise<unknown> = Promise.resolve()
  #stopped: Promise<void> | undefined

  constructor(place: Workplace) {
    this.#place = place
    this.#lanes = [...place.tables.values()].flatMap(lanesOf)
    this.#poller = new Poller(
      () => this.#claim(),
      (error) => place.onWarning('Jobs cannot be fetched for now.', error),
    )
    // The other half is for requests.
    this.#writes = fastq.promise((write) => write(), Math.ceil(place.poolSize / 2))
    setMaxListeners(0, this.#givingUp.signal)
  }

  /** Where no resource has a timer or an effect, it does nothing at all. */
  start(): void {
    if (this.#lanes.length) this.#poller.start()
  }

  /** A write on this instance is adding an effect. */
  expectJob(): void {
    this.#poller.expect()
  }

  /** Resolves once nothing is due or under way here, not even what those jobs set off. */
  async runDue(): Promise<void> {
    for (;;) {
      const wasBusy = this.#running().length > 0
      if (!(await this.#claim()) && !wasBusy) return
      await this.#finishing()
    }
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.#stop())
  }

  async #stop(): Promise<void> {
    await this.#poller.stop()
    await this.#lastClaim
    await Promise.race([this.#finishing(), sleep(GRACE_MS, undefined, { ref: false })])
    const unfinished = this.#running()
    this.#givingUp.abort(new Error('The worker is stopping.'))
    await this.#hold(unfinished, 0)
  }

  /** One at a time, or two would fill the same room. */
  #claim(): Promise<boolean> {
    const claim = this.#lastClaim.then(() => this.#fillLanes())
    this.#lastClaim = claim.catch(() => undefined)
    return claim
  }

  async #fillLanes(): Promise<boolean> {
    const wanted = this.#lanes
      .map((lane) => ({ ...lane, most: lane.most - lane.running.size, lane }))
      .filter(({ most }) => most > 0)
    if (!wanted.length || this.#stopped) return false
    const jobs = await claimJobs(this.#session(), this.#place.clock, wanted)
    for (const { resource, name, most, lane } of wanted) {
      const own = jobs.filter((job) => job.resource === resource && job.name === name)
      lane.hasMore = own.length === most
      for (const job of own) lane.running.set(job, this.#run(lane, job))
    }
    if (!jobs.length) return false
    this.#renewal ??= setInterval(() => this.#renew(), LEASE_MS / 3).unref()
    return true
  }

  async #run(lane: Lane, job: Job): Promise<void> {
    const bench = this.#benchFor(lane.table, job)
    try {
      await (lane.effect ? attemptEffect(bench, job, lane.effect) : attemptTimer(bench, job))
    } catch (error) {
      if (!bench.signal.aborted) bench.warn(`The job ${job.id} is left for later.`, error)
    }
    lane.running.delete(job)
    if (lane.hasMore && lane.running.size <= lane.most / 2) {
      lane.hasMore = false
      this.#poller.hurry()
    }
  }

  #benchFor(table: Table, { owner }: Job): Workbench {
    const place = this.#place
    const titles = place.isShared ? [] : undefined
    const session = place.writer(asTheService({ actor: SERVICE_ID, user: NOBODY, titles }, owner))
    return {
      table,
      session,
      granted: ({ needs }) => place.capabilities(session, needs),
      inTurn: <T>(write: () => Promise<T>) => this.#writes.push(write) as Promise<T>,
      signal: this.#givingUp.signal,
      warn: place.onWarning,
      count: (job, outcome) => this.onOutcome?.(job, outcome),
    }
  }

  #renew(): void {
    const running = this.#running()
    if (running.length && !this.#givingUp.signal.aborted) return void this.#hold(running, LEASE_MS)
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

function lanesOf(table: Table): Lane[] {
  const { name: resource, timers, effects } = table.model
  const lane = (name: string, most: number, effect?: Effect): Lane => {
    return { resource, name, most, table, effect, running: new Map(), hasMore: false }
  }
  return [
    ...Array.from(new Set(timers.map(({ name }) => name)), (name) => lane(name, ROOM.timers)),
    ...effects.map((effect) => lane(effect.name, ROOM.effects, effect)),
  ]
}
