// What `check` asks of jobs. An older instance, or SQL of one's own, can write without regard to them.
import { isWorkedOut, momentOf } from '../../src/jobs/timers.ts'
import type { InvalidRecord } from '../../src/machine/rehydrate.ts'
import type { AnyRecord, Model } from '../../src/resource/model.ts'
import type { Maintenance } from '../schema/maintenance.ts'
import { type Sql, sql } from '../sql/sql.ts'

/** A column beside a record's: its timers' names, but for an `at` that was claimed and never worked out. */
export const HELD_TIMERS: Sql = sql`array(
  select name from (
    select "recordId", name from typestate.jobs where actor is null and (due is not null or next is not null or failed)
  ) timers where "recordId" = id) as timers`

export function lackingTimer(
  { timers }: Model,
  record: AnyRecord,
  held: readonly string[],
): string | undefined {
  for (const timer of timers) {
    if (timer.state !== record.state || held.includes(timer.name)) continue
    try {
      if (!isWorkedOut(timer) || momentOf(timer, record)) return `It lacks its timer ${timer.name}.`
    } catch (error) {
      return `Its timer ${timer.name} cannot be worked out: ${String(error)}`
    }
  }
  return undefined
}

type Stray = InvalidRecord & { readonly resource: string; readonly owner: string }

/** The jobs that no worker will claim, since their effect has another name or is gone. */
export function strayEffects(query: Maintenance, { name, effects }: Model): Promise<Stray[]> {
  return query<Stray>(
    `select resource, owner, "recordId" as id, format('Its job %s is of the unknown effect %s.', id, name) as reason
      from typestate.jobs where resource = $1 and actor is not null and name <> all($2) order by created`,
    [name, effects.map((effect) => effect.name)],
  )
}
