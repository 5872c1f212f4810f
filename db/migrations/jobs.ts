// What becomes of the timers and effects that are stored. db/schema/job-changes.ts does the work.
import { isDeepStrictEqual } from 'node:util'
import { DELETION } from '../../src/jobs/timers.ts'
import { own } from '../../src/json.ts'
import { call } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import type { Lineage } from './lineage.ts'
import type { Definition, TimerSnapshots } from './snapshot.ts'

/** By when they run. */
export interface JobChanges {
  readonly rename: readonly string[]
  /** Just before the rows are rewritten, and just after. */
  readonly note: readonly string[]
  readonly leave: readonly string[]
  /** Once the rows have their new owners. */
  readonly settle: readonly string[]
}

export function changeJobs(intents: Intents, resource: string, lineage: Lineage): JobChanges {
  const { before, after, passages } = lineage
  const renamedStates = Object.fromEntries(
    passages.flatMap(({ from, to, isRenamed }) => (isRenamed && from && to ? [[from, to]] : [])),
  )
  const timers = carryTimers(intents, resource, lineage, renamedStates)
  const effects = matchNames(
    intents,
    `${resource}.`,
    before.effects ?? [],
    after.effects ?? [],
    () => 'its pending and failed jobs would never run',
  )
  const someLeave = passages.some(
    ({ from, to, isRenamed, isPast }) => to && from !== to && !isRenamed && !isPast,
  )
  const jobsLeave = someLeave && Boolean(before.timers ?? before.effects)

  const wanted = after.timers ?? {}
  const isRefilled = lineage.rewritten.length > 0 || passages.some(({ isFilled }) => isFilled)
  const reworked = Object.entries(wanted).filter(
    ([, waits]) => isRefilled && Object.values(waits).includes('at'),
  )
  const isUnsettled =
    timers.hasLost || !isDeepStrictEqual(timers.carried, wanted) || (someLeave && after.timers)
  const renames = (procedure: string, sources: ReadonlyMap<string, string>): string[] =>
    [...sources].flatMap(([is, was]) => (is === was ? [] : call(procedure, resource, was, is)))
  return {
    rename: [
      ...renames('rename_timer', timers.sources),
      ...renames('rename_effect', effects.sources),
    ],
    note: jobsLeave ? [call('note_states', resource, JSON.stringify(renamedStates))] : [],
    leave: jobsLeave ? [call('leave_states', resource)] : [],
    settle: [
      ...effects.dropped.map((name) => call('forget_effect', resource, name)),
      ...startingAnew(timers.carried, wanted).map((each) => call('reset_timer', resource, ...each)),
      ...reworked.map(([name]) => call('rework_timer', resource, name)),
      ...(isUnsettled ? [settleTimers(resource, after)] : []),
    ],
  }
}

export function settleTimers(resource: string, { timers = {} }: Definition): string {
  return call('settle_timers', resource, JSON.stringify(timers))
}

/** What goes with a resource that is dropped, if that is more than its data. */
export function lossOf(effects: Definition['effects']): string | undefined {
  return (
    effects &&
    `its data would go with it, as would the pending and failed jobs of ${effects.join(', ')}`
  )
}

interface CarriedTimers {
  /** The old name of each timer that continues one. */
  readonly sources: ReadonlyMap<string, string>
  /** Those timers as they were, under their new names and those of their states. */
  readonly carried: TimerSnapshots
  readonly hasLost: boolean
}

/** A timer that is gone is cancelled without a word, unless a new one looks like it under another name. */
function carryTimers(
  intents: Intents,
  resource: string,
  { before: { timers: was = {} }, after: { timers: is = {} } }: Lineage,
  renamedStates: Readonly<Record<string, string>>,
): CarriedTimers {
  const sources = new Map<string, string>()
  const carried = new Map<string, TimerSnapshots[string]>()
  const isNew = (name: string): boolean => !!own(is, name) && !own(was, name) && !sources.has(name)
  const gone = new Map<string, string[]>()
  for (const [name, before] of Object.entries(was)) {
    const waits = Object.fromEntries(
      Object.entries(before).map(([state, wait]) => [own(renamedStates, state) ?? state, wait]),
    )
    const becomes = own(is, name) ? name : intents.one('rename', `${resource}.${name}`, isNew)
    if (becomes) {
      sources.set(becomes, name)
      carried.set(becomes, waits)
    } else gone.set(name, Object.keys(waits))
  }
  for (const [name, states] of gone) {
    const path = `${resource}.${name}`
    const [heir] =
      Object.entries(is).find(
        ([other, waits]) =>
          isNew(other) && other !== DELETION && states.some((state) => Object.hasOwn(waits, state)),
      ) ?? []
    if (intents.has('drop', path) || !heir || name === DELETION) continue
    intents.refuse(
      `The timer of ${path} is gone, and ${heir} would count from the migration.`,
      `--rename ${path}=${heir}   if it has a new name, and should go on counting`,
      `--drop ${path}   to cancel it`,
    )
  }
  return { sources, carried: Object.fromEntries(carried), hasLost: gone.size > 0 }
}

/** Each timer and state that is new, or changes between `after` and `at`. An `at` keeps no time of entry. */
function startingAnew(carried: TimerSnapshots, wanted: TimerSnapshots): [string, string][] {
  return Object.entries(wanted).flatMap(([name, waits]) =>
    Object.entries(waits)
      .filter(([state, wait]) => typeof own(own(carried, name) ?? {}, state) !== typeof wait)
      .map(([state]): [string, string] => [name, state]),
  )
}
