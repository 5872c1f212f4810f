import type { Meter } from '../../db/connection/meter.ts'
import type { UserId } from '../../src/id.ts'
import { limits } from '../../src/limits.ts'
import { Problem } from '../../src/problem.ts'

/** A request may hold this much unasked, so ordinary ones never wait. Their number bounds them. */
export const UNCOUNTED_BYTES = 64 * 1024
const SHARE = limits.heldBytes / 2
/** While others wait for room, a client that has moved no data for this long loses its own. */
const STALLED_MS = 2000

/** What one request holds: its body, then the rows that it reads, then its answer until that is sent. */
export interface Holding extends Meter {
  /** Gives back all but `size`. */
  keepOnly(size: number): void
  /** Gives back everything, for good: work that outlives its response can take no more. */
  close(): void
  /** Says that it is the client's turn, until the returned function is called. */
  awaitClient(cutOff: () => void): () => void
}

interface Entry {
  readonly user: UserId
  readonly operation: string
  size: number
  /** Over however many turns. */
  waitedMs: number
  closed: boolean
  clientsTurn: { readonly since: number; readonly cutOff: () => void } | undefined
}

/** What one user holds. */
interface Usage {
  held: number
  readonly byOperation: Map<string, number>
}

interface Waiter {
  readonly entry: Entry
  /** 0 if it has not started, and waits only for the crowd to clear. */
  readonly size: number
  readonly admit: () => void
}

/** The one account of the bytes that an instance holds for its callers, coming in and going out. */
export class MemoryAccount {
  readonly #byUser = new Map<UserId, Usage>()
  /** Each user counts with a share at most, so that what one overdraws is never taken from another. */
  #total = 0
  #queue: Waiter[] = []
  /**
   * Only those that hold something. A set that every request passed through would keep them all
   * until a full collection, since V8 links each table that it outgrows to the next.
   */
  readonly #holders = new Set<Entry>()

  open(user: UserId, operation: string): Holding {
    const entry: Entry = {
      user,
      operation,
      size: 0,
      waitedMs: 0,
      closed: false,
      clientsTurn: undefined,
    }
    const covers = (size: number): boolean => size <= UNCOUNTED_BYTES || size <= entry.size
    const tryHold = (size: number): boolean => {
      if (covers(size)) return true
      const isNext =
        entry.size > 0 || !this.#queue.some((other) => other.size && other.entry.user === user)
      if (!isNext || this.#shortage(entry, size)) return false
      this.#set(entry, size)
      return true
    }
    const keepOnly = (size: number): void => {
      entry.waitedMs = 0
      if (!entry.size && size <= UNCOUNTED_BYTES) return
      this.#set(entry, size > UNCOUNTED_BYTES ? size : 0)
      this.#settle()
    }
    return {
      isCrowded: () => this.#isCrowded(entry),
      tryHold,
      hold: async (size) => (size && tryHold(size) ? undefined : this.#wait(entry, size)),
      overdraw: (size) => void (covers(size) || this.#set(entry, size)),
      keepOnly,
      close: () => {
        keepOnly(0)
        entry.closed = true
      },
      awaitClient: (cutOff) => {
        entry.clientsTurn = { since: performance.now(), cutOff }
        return () => (entry.clientsTurn = undefined)
      },
    }
  }

  /** A user's calls of one operation tend to be alike in size. Their other calls go on as ever. */
  #isCrowded({ user, operation, size }: Entry): boolean {
    if (size || !this.#total) return false
    const { held = 0, byOperation } = this.#byUser.get(user) ?? {}
    const isOverdrawn = held > SHARE || this.#total > limits.heldBytes
    return (
      (isOverdrawn && byOperation?.has(operation)) ||
      this.#queue.some(
        ({ entry, size }) => size && entry.user === user && entry.operation === operation,
      )
    )
  }

  /** Whose limit is in the way. A need beyond a whole share is met when its user holds nothing else. */
  #shortage(entry: Entry, size: number): 'user' | 'instance' | undefined {
    const more = Math.min(size, SHARE) - entry.size
    if ((this.#byUser.get(entry.user)?.held ?? 0) + more > SHARE) return 'user'
    return this.#total + more > limits.heldBytes ? 'instance' : undefined
  }

  #set(entry: Entry, size: number): void {
    if (entry.closed) return
    const { user, operation } = entry
    const more = size - entry.size
    const usage: Usage = this.#byUser.get(user) ?? { held: 0, byOperation: new Map() }
    const ofOperation = (usage.byOperation.get(operation) ?? 0) + more
    if (ofOperation) usage.byOperation.set(operation, ofOperation)
    else usage.byOperation.delete(operation)
    this.#total += Math.min(usage.held + more, SHARE) - Math.min(usage.held, SHARE)
    usage.held += more
    if (usage.held) this.#byUser.set(user, usage)
    else this.#byUser.delete(user)
    if (size) this.#holders.add(entry)
    else this.#holders.delete(entry)
    entry.size = size
  }

  #wait(entry: Entry, size: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const since = performance.now()
      const leave = (): void => {
        entry.waitedMs += performance.now() - since
        clearTimeout(timer)
        clearInterval(patrol)
        this.#queue = this.#queue.filter((other) => other !== waiter)
      }
      const admit = (): void => {
        leave()
        this.#set(entry, size)
        resolve()
      }
      const refuse = (): void => {
        const own = this.#queue.filter((other) => other.entry.user === entry.user)
        reject(refusal(own.some((other) => this.#shortage(other.entry, other.size) === 'user')))
        leave()
        this.#settle()
      }
      const timer = setTimeout(refuse, Math.max(0, limits.memoryWaitMs - entry.waitedMs))
      const patrol = setInterval(() => this.#cutOffStalled(waiter), STALLED_MS / 4)
      const waiter = { entry, size, admit }
      // Waiters hold nothing, or they could wait for each other. One that did keeps its place instead.
      if (entry.size) this.#queue.unshift(waiter)
      else this.#queue.push(waiter)
      this.#set(entry, 0)
      this.#settle()
    })
  }

  /** In order of arrival, except that nobody waits behind another user's full share. */
  #settle(): void {
    const overShare = new Set<UserId>()
    for (const { entry, size, admit } of this.#queue) {
      if (!size || overShare.has(entry.user)) continue
      const shortage = this.#shortage(entry, size)
      if (shortage === 'instance') break
      if (shortage) overShare.add(entry.user)
      else admit()
    }
    for (const { entry, size, admit } of this.#queue) if (!size && !this.#isCrowded(entry)) admit()
  }

  #cutOffStalled({ entry, size }: Waiter): void {
    const shortage = this.#shortage(entry, size)
    for (const { user, clientsTurn: turn } of this.#holders) {
      const isInTheWay = shortage === 'instance' || (shortage && user === entry.user)
      if (isInTheWay && turn && performance.now() - turn.since > STALLED_MS) turn.cutOff()
    }
  }
}

function refusal(overShare: boolean): Problem {
  const limit = (bytes: number): string =>
    `limit of ${bytes / 2 ** 20} MiB of bodies and answers in progress`
  return overShare
    ? new Problem('rate_limited', `You are at the ${limit(SHARE)}. Send or read those first.`)
    : new Problem(
        'unavailable',
        `The service is at its ${limit(limits.heldBytes)}. Try again shortly.`,
      )
}
