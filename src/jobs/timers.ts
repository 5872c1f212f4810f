// What the service does to a record once a time has come.
import type { AnyRecord, Machine, MachineAction, Model, Timer } from '../resource/model.ts'
import { isRequired } from '../schema/field.ts'
import { formats } from '../schema/formats.ts'
import { SetupError } from '../setup-error.ts'
import { toMilliseconds } from './duration.ts'

/** The name of the timers of `deleteAfter`. No action can have it. */
export const DELETION = 'delete'

export function actionTimers(
  { name, from, input }: MachineAction,
  { after, at }: { readonly after?: unknown; readonly at?: unknown },
  where: string,
): Timer[] {
  if (after === undefined && at === undefined) return []
  if (after !== undefined && at !== undefined) {
    throw new SetupError(`${where} has both \`after\` and \`at\`. Pick one.`)
  }
  if (at !== undefined && typeof at !== 'function') {
    throw new SetupError(`${where}: \`at\` must be a function from the record to a time.`)
  }
  const required = [...input.values()].find(isRequired)
  if (required) {
    throw new SetupError(
      `${where} is taken by a timer, which has no \`${required.name}\` to give. Give it a default.`,
    )
  }
  const wait = (at as Timer['wait'] | undefined) ?? toMilliseconds(after, `${where}: \`after\``)
  return from.map((state) => ({ name, state, wait }))
}

export function deletionTimers(
  deleteAfter: object = {},
  machine: Machine | undefined,
  resource: string,
): Timer[] {
  return Object.entries(deleteAfter).flatMap(([state, duration]: [string, unknown]) => {
    if (duration === undefined) return []
    const where = `${resource}.deleteAfter.${state}`
    if (!machine) throw new SetupError(`${where}: \`deleteAfter\` needs states. One is enough.`)
    const known = machine.states.get(state)
    if (!known) {
      throw new SetupError(
        `${where}: "${state}" is not one of the states. \`deleteAfter\` is by state, as in { ${machine.initial}: { days: 30 } }.`,
      )
    }
    if (!known.deletable) throw new SetupError(`${where}: add "${state}" to \`deletable\`.`)
    return { name: DELETION, state, wait: toMilliseconds(duration, where) }
  })
}

/** Those that take an action, or `delete`: one for each state. */
export function timersOf({ timers }: Model, operation: string, state?: string): Timer[] {
  return timers.filter(
    (timer) => timer.name === operation && timer.state === (state ?? timer.state),
  )
}

/** Whether its moment is worked out from the record, at each write. */
export function isWorkedOut({ wait }: Timer): boolean {
  return typeof wait === 'function'
}

/** The moment that an `at` gives, as PostgreSQL can store it. */
export function momentOf({ name, wait }: Timer, record: AnyRecord): string | undefined {
  const given = typeof wait === 'function' ? wait(record) : undefined
  if (given === undefined || given === null) return undefined
  const time = given instanceof Date ? given.getTime() : timeIn(given)
  if (Number.isNaN(time)) {
    throw new TypeError(
      `The \`at\` of ${name} must synchronously return a Date, a date, a time with its offset, or nothing.`,
    )
  }
  return new Date(Math.min(Math.max(time, EARLIEST), LATEST)).toISOString()
}

/** Left to itself, `Date` rolls 30 February over into March, and guesses at any text but the standard's. */
function timeIn(text: unknown): number {
  const [, date = '', time] = (typeof text === 'string' && WITH_OFFSET.exec(text)) || []
  return formats.date.test(date) ? Date.parse(time ? `${date}T${time}` : date) : NaN
}

/** A time without an offset would depend on the zone of whichever instance read it. */
const WITH_OFFSET = /^(.{10})(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)))?$/i
const EARLIEST = Date.parse('0001-01-01T00:00:00Z')
const LATEST = Date.parse('9999-12-31T23:59:59.999Z')
