// How large a statement's rows are is known only as they arrive. So they are counted then, and a
// read whose rows find no room lets them go, waits for as much as they came to, and asks again.
import type { Gauge } from '../sql/sql.ts'

/** The memory that one request may hold. Each size is all that it needs, not an addition. */
export interface Meter {
  /** Whether requests like this one are already short of room, so that starting would be in vain. */
  isCrowded(): boolean
  /** Takes the room if it is free now. */
  tryHold(size: number): boolean
  /** Waits for the room, or with 0 for the crowd to clear. Throws the problem that names the limit. */
  hold(size: number): Promise<void>
  /** Takes the room whether or not it is free. Others then wait the longer. */
  overdraw(size: number): void
}

/** One sending of one statement. */
class Trial implements Gauge {
  /** What to wait for before sending it again. Until this is set, its rows are whole. */
  lacking: number | undefined
  readonly #meter: Meter
  readonly #isRepeatable: boolean

  constructor(meter: Meter, isRepeatable: boolean) {
    this.#meter = meter
    this.#isRepeatable = isRepeatable
  }

  mayStart(): boolean {
    if (this.#meter.isCrowded()) this.lacking ??= 0
    return this.lacking === undefined
  }

  hasRoom(size: number): boolean {
    if (!this.#isRepeatable) this.#meter.overdraw(size)
    else if (this.lacking || !this.#meter.tryHold(size)) this.lacking = size
    return !this.lacking
  }
}

/** Sends a statement until its rows have found room. One that is not repeatable always finds it. */
export async function metered<T>(
  meter: Meter | undefined,
  isRepeatable: boolean,
  send: (gauge?: Gauge) => Promise<T[]>,
  wait = (size: number): Promise<void> | undefined => meter?.hold(size),
): Promise<T[]> {
  if (!meter) return send()
  for (;;) {
    const trial = new Trial(meter, isRepeatable)
    const rows = await send(trial)
    if (trial.lacking === undefined) return rows
    rows.length = 0
    await wait(trial.lacking)
  }
}
