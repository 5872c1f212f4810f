import type { Caller, Outcome } from './caller.ts'
import type { Attempt, Case } from './case.ts'
import type { Instance } from './instance.ts'

const NEIGHBOUR_MS = 20
/** A quick case is the noisiest, so it is repeated for as long as both of these allow. */
const ROUNDS = { most: 7, withinMs: 2500 }

export interface Measurement {
  readonly ms: number
  /** How far the process's peak memory has risen since it started. */
  readonly riseMb: number
  /** The median time that another user waited meanwhile. */
  readonly neighbourMs: number
  readonly outcomes: readonly Outcome[]
}

interface Round {
  readonly ms: number
  readonly outcomes: readonly Outcome[]
  readonly waits: readonly number[]
}

/** `admin` belongs to another instance, so that setting a case up costs the measured one nothing. */
export async function measure(
  subject: Case,
  instance: Instance,
  admin: Caller,
): Promise<[small: Measurement, large: Measurement]> {
  const idleMb = instance.peakMb()
  const neighbour = (await admin.newUser()).at(instance.address)
  const roundsAt = (size: number): (() => Promise<Round>) => {
    let prepared: readonly [Caller, Attempt] | undefined
    return async () => {
      if (!prepared || !subject.repeatable) {
        const user = await admin.newUser()
        prepared = [user, await subject.prepare(size, user, admin)]
      }
      const [owner, attempt] = prepared
      using user = owner.at(instance.address)
      return await beside(neighbour, () => attempt(user))
    }
  }
  const sample = async (round: () => Promise<Round>): Promise<Measurement> => {
    const rounds = [await round()]
    while (
      rounds.length < ROUNDS.most &&
      rounds.reduce((sum, { ms }) => sum + ms, 0) < ROUNDS.withinMs
    )
      rounds.push(await round())
    return {
      ms: median(rounds.map(({ ms }) => ms)),
      riseMb: instance.peakMb() - idleMb,
      neighbourMs: median(rounds.flatMap(({ waits }) => waits)),
      outcomes: rounds.flatMap(({ outcomes }) => outcomes),
    }
  }
  const small = roundsAt(subject.size)
  await small() // To warm up.
  return [await sample(small), await sample(roundsAt(10 * subject.size))]
}

/** The neighbour writes and reads by the clock, so that a stall delays many requests and not one. */
async function beside(neighbour: Caller, attempt: () => ReturnType<Attempt>): Promise<Round> {
  const waits: Promise<number>[] = []
  const ask = (): void => {
    const since = performance.now()
    const answer =
      waits.length % 2
        ? neighbour.send('GET', '/v1/tasks?limit=1')
        : neighbour.send('POST', '/v1/tasks', { name: 'Meanwhile' })
    const timed = answer.then(({ detail }) => (detail ? Infinity : performance.now() - since))
    waits.push(timed.catch(() => Infinity))
  }
  const started = performance.now()
  const attempted = attempt()
  ask()
  const timer = setInterval(ask, NEIGHBOUR_MS)
  const outcomes = [await attempted.finally(() => clearInterval(timer))].flat()
  return { ms: performance.now() - started, outcomes, waits: await Promise.all(waits) }
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN
}
