import fastq from 'fastq'
import type { Effect } from '../../src/resource/model.ts'
import type { Table } from '../store/table.ts'
import type { Job, Wanted } from './claim.ts'

const ROOM = { timers: 128, effects: 32 }
/** Of the records that one name's effects hold. */
const ROOM_BYTES = 8 * 1024 * 1024

type InTurn = <T>(write: () => Promise<T>) => Promise<T>

interface Room extends Wanted {
  readonly lane: Lane
}

/** The jobs of one name on one worker. Each name has its own room, so that a slow one holds up no other. */
export class Lane {
  readonly table: Table
  readonly effect: Effect | undefined
  readonly inTurn: InTurn
  readonly running = new Map<Job, Promise<void>>()
  readonly #name: string
  readonly #most: number
  #bytes = 0
  /** Whether the last claim may have left some behind. */
  #hasMore = false

  constructor(table: Table, name: string, inTurn: InTurn) {
    this.table = table
    this.effect = table.model.effects.find((effect) => effect.name === name)
    this.inTurn = inTurn
    this.#name = name
    this.#most = this.effect ? ROOM.effects : ROOM.timers
  }

  wanted(): Room | undefined {
    const most = this.#most - this.running.size
    const bytes = ROOM_BYTES - this.#bytes
    if (most <= 0 || bytes <= 0) return undefined
    return { lane: this, resource: this.table.model.name, name: this.#name, most, bytes }
  }

  /** Runs its own among the jobs that were claimed. */
  fill(room: Wanted, claimed: readonly Job[], run: (job: Job) => Promise<void>): void {
    const own = claimed.filter(
      ({ resource, name }) => resource === room.resource && name === room.name,
    )
    this.#hasMore = own.length === room.most || sizeOf(own) >= room.bytes
    // A claim that could not be renewed in time may come back to the worker that is still at it.
    const underWay = new Set(Array.from(this.running.keys(), attemptOf))
    const fresh = own.filter((job) => !underWay.has(attemptOf(job)))
    this.#bytes += sizeOf(fresh)
    for (const job of fresh) this.running.set(job, run(job))
  }

  /** Says whether it is time to claim more. */
  vacate(job: Job): boolean {
    this.running.delete(job)
    this.#bytes -= job.size
    const isHalfEmpty = this.running.size <= this.#most / 2 && this.#bytes <= ROOM_BYTES / 2
    if (!this.#hasMore || !isHalfEmpty) return false
    this.#hasMore = false
    return true
  }
}

/** Together they use so many `connections`, of which none takes all. */
export function lanesFor(tables: Iterable<Table>, connections: number): Lane[] {
  const ofAll = atMost(connections)
  return [...tables].flatMap((table) => {
    const { timers, effects } = table.model
    return Array.from(new Set([...timers, ...effects].map(({ name }) => name)), (name) => {
      const ofLane = atMost(Math.max(connections - 1, 1))
      return new Lane(table, name, (write) => ofLane(() => ofAll(write)))
    })
  })
}

function atMost(count: number): InTurn {
  // Asynchronous, as fastq would lose a write that throws at once.
  const queue = fastq.promise(async (write: () => Promise<unknown>) => await write(), count)
  return <T>(write: () => Promise<T>) => queue.push(write) as Promise<T>
}

function attemptOf({ id, attempts }: Job): string {
  return `${id} ${attempts}`
}

function sizeOf(jobs: readonly Job[]): number {
  return jobs.reduce((sum, { size }) => sum + size, 0)
}
