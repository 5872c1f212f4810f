import type { Statement } from '../sql/sql.ts'
import type { Row } from './exchange.ts'

/** The memory that one request may hold. Each size is all that it needs, not an addition. */
export interface Meter {
  /** Takes the room if it is free now. */
  tryHold(size: number): boolean
  /** Waits for the room, or throws the problem that names the limit. */
  hold(size: number): Promise<void>
  /** Takes the room whether or not it is free. Others then wait the longer. */
  overdraw(size: number): void
}

/**
 * Sends a statement, and counts its rows as they arrive. How large they are is known only then, so
 * a read whose rows find no room lets them go, waits for as much as they came to, and asks again.
 */
export async function metered(
  meter: Meter | undefined,
  statement: Statement,
  repeatable: boolean,
  send: (statement: Statement) => Promise<Row[]>,
): Promise<Row[]> {
  for (;;) {
    let lacking = 0
    const hasRoom = (size: number): boolean => {
      if (!repeatable) meter?.overdraw(size)
      else if (lacking || meter?.tryHold(size) === false) lacking = size
      return !lacking
    }
    const rows = await send({ ...statement, hasRoom })
    if (!lacking) return rows
    rows.length = 0
    await meter?.hold(lacking)
  }
}
