import type { UserId } from '../../src/id.ts'

/** Two, so that the database works on one while the next is on its way. */
const AT_ONCE = 2
/** Those ahead may be waiting for a lock, so after this long a statement starts beside them. */
const TURN_WAIT_MS = 1000

interface Lane {
  running: number
  /** Oldest first. */
  readonly waiting: Set<() => void>
}

/** Has each user's statements take turns, where each keeps a core busy. It refuses none. */
export class Pace {
  readonly #lanes = new Map<UserId, Lane>()

  async inTurn(user: UserId, work: () => Promise<void>): Promise<void> {
    const lane = this.#lanes.get(user) ?? { running: 0, waiting: new Set() }
    this.#lanes.set(user, lane)
    if (lane.running < AT_ONCE) lane.running++
    else await turnIn(lane)
    try {
      await work()
    } finally {
      const [startNext] = lane.waiting
      if (--lane.running < AT_ONCE) startNext?.()
      if (!lane.running) this.#lanes.delete(user)
    }
  }
}

function turnIn(lane: Lane): Promise<void> {
  return new Promise((resolve) => {
    const start = (): void => {
      clearTimeout(timer)
      lane.waiting.delete(start)
      lane.running++
      resolve()
    }
    const timer = setTimeout(start, TURN_WAIT_MS)
    lane.waiting.add(start)
  })
}
