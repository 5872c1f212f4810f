// Timers and effects in English, for the diagram, the table of access and the OpenAPI document.
import type { Effect, Model, Timer } from '../resource/model.ts'
import { toDuration } from './duration.ts'

/** "after 1 day 12 hours" */
export function whenInWords({ wait }: Timer): string {
  if (typeof wait !== 'number') return "at the record's time"
  const parts = Object.entries(toDuration(wait)).map(
    ([unit, count]) => `${count} ${count === 1 ? unit.slice(0, -1) : unit}`,
  )
  return `after ${parts.join(' ')}`
}

/** Those that take an action, or `delete`: one for each state. */
export function timersOf({ timers }: Model, operation: string, state?: string): Timer[] {
  return timers.filter(
    (timer) => timer.name === operation && timer.state === (state ?? timer.state),
  )
}

export function effectsOn({ effects }: Model, operation: string): Effect[] {
  return effects.filter(({ on }) => on.includes(operation))
}

/** Those whose `otherwise` is that action. */
export function effectsFallingBackOn({ effects }: Model, action: string): Effect[] {
  return effects.filter(({ otherwise }) => otherwise?.action === action)
}
