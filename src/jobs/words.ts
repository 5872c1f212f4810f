// Timers in English, for the diagram, the table of access and the OpenAPI document.
import type { Timer } from '../resource/model.ts'
import { toDuration } from './duration.ts'

/** "after 1 day 12 hours" */
export function whenInWords({ wait }: Timer): string {
  if (typeof wait !== 'number') return "at the record's time"
  const parts = Object.entries(toDuration(wait)).map(
    ([unit, count]) => `${count} ${count === 1 ? unit.slice(0, -1) : unit}`,
  )
  return `after ${parts.join(' ')}`
}
