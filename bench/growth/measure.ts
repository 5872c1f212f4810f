import type { Caller, Outcome } from './caller.ts'
import { type Attempt, type Case, inTurn } from './case.ts'
import type { Instance } from './instance.ts'

const NEIGHBOUR_MS = 20

export interface Measurement {
  readonly ms: number
  /** How far the process's peak memory has risen since it started. */
  readonly riseMb: number
  /** The median time that another user waited meanwhile. */
  readonly neighbourMs: number
  readonly outcomes: readonly Outcome[]
}

/** `admin` belongs to another instance, so that setting a case up costs the measured one nothing. */
export async function measure(
  subject: Case,
  instance: Instance,
  admin: Caller,
  rounds: number,
): Promise<[small: Measurement, large: Measurement]> {
  const idleMb = instance.peakMb()
  const neighbour = (await admin.newUser()).at(instance.address)
  const at = async (size: number, warmUps: number): Promise<Measurement> => {
    let prepared: readonly [Caller, Attempt] | undefined
    const all = await inTurn(warmUps + rounds, async () => {
      if (!prepared || !subject.repeatable) {
        const user = await admin.newUser()
        prepared = [user, await subject.prepare(size, user, admin)]
      }
      const [owner, attempt] = prepared
      using user = owner.at(instance.address)
      return await beside(neighbour, () => attempt(user))
    })
    const counted = all.slice(warmUps)
    return {
      ms: median(counted.map(({ ms }) => ms)),
      riseMb: instance.peakMb() - idleMb,
      neighbourMs: median(counted.flatMap(({ waits }) => waits)),
      outcomes: counted.flatMap(({ outcomes }) => outcomes),
    }
  }
  return [await at(subject.size, 1), await at(10 * subject.size, 0)]
}

/** The neighbour writes and reads by the clock, so that a stall delays many requests and not one. */
async function beside(
  neighbour: Caller,
  attempt: () => ReturnType<Attempt>,
): Promise<{ ms: number; outcomes: Outcome[]; waits: number[] }> {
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
