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
  size: number
  closed: boolean
}

interface Waiter {
  readonly entry: Entry
  readonly size: number
  readonly admit: () => void
}

/** The one account of the bytes that an instance holds for its callers, coming in and going out. */
export class MemoryAccount {
  readonly #byUser = new Map<UserId, number>()
  #total = 0
  #queue: Waiter[] = []
  readonly #withClient = new Map<Entry, { readonly since: number; readonly cutOff: () => void }>()

  open(user: UserId): Holding {
    const entry: Entry = { user, size: 0, closed: false }
    const covers = (size: number): boolean => size <= UNCOUNTED_BYTES || size <= entry.size
    const tryHold = (size: number): boolean => {
      if (covers(size)) return true
      const isNext = entry.size > 0 || !this.#queue.some((waiter) => waiter.entry.user === user)
      if (!isNext || this.#shortage(entry, size)) return false
      this.#set(entry, size)
      return true
    }
    const keepOnly = (size: number): void => {
      if (!entry.size && size <= UNCOUNTED_BYTES) return
      this.#set(entry, size > UNCOUNTED_BYTES ? size : 0)
      this.#settle()
    }
    return {
      tryHold,
      hold: async (size) => (tryHold(size) ? undefined : this.#wait(entry, size)),
      overdraw: (size) => void (covers(size) || this.#set(entry, size)),
      keepOnly,
      close: () => {
        keepOnly(0)
        entry.closed = true
      },
      awaitClient: (cutOff) => {
        this.#withClient.set(entry, { since: performance.now(), cutOff })
        return () => this.#withClient.delete(entry)
      },
    }
  }

  /** Whose limit is in the way. A need beyond a whole share is met when its user holds nothing else. */
  #shortage(entry: Entry, size: number): 'user' | 'instance' | undefined {
    const more = Math.min(size, SHARE) - entry.size
    if ((this.#byUser.get(entry.user) ?? 0) + more > SHARE) return 'user'
    return this.#total + more > limits.heldBytes ? 'instance' : undefined
  }

  #set(entry: Entry, size: number): void {
    if (entry.closed) return
    const held = (this.#byUser.get(entry.user) ?? 0) + size - entry.size
    if (held) this.#byUser.set(entry.user, held)
    else this.#byUser.delete(entry.user)
    this.#total += size - entry.size
    entry.size = size
  }

  #wait(entry: Entry, size: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        clearTimeout(deadline)
        clearInterval(patrol)
        this.#queue = this.#queue.filter((other) => other !== waiter)
      }
      const admit = (): void => {
        leave()
        this.#set(entry, size)
        resolve()
      }
      const deadline = setTimeout(() => {
        leave()
        reject(refusal(this.#shortage(entry, size) !== 'instance'))
        this.#settle()
      }, limits.memoryWaitMs)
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
      if (overShare.has(entry.user)) continue
      const shortage = this.#shortage(entry, size)
      if (shortage === 'instance') return
      if (shortage) overShare.add(entry.user)
      else admit()
    }
  }

  #cutOffStalled({ entry, size }: Waiter): void {
    const shortage = this.#shortage(entry, size)
    for (const [holder, { since, cutOff }] of this.#withClient) {
      const isInTheWay = shortage === 'instance' || (shortage && holder.user === entry.user)
      if (isInTheWay && holder.size && performance.now() - since > STALLED_MS) cutOff()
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
