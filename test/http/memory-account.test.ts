import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { MemoryAccount } from '../../routes/guards/memory.ts'

const MiB = 2 ** 20
let account: MemoryAccount

beforeEach(() => {
  vi.useFakeTimers()
  account = new MemoryAccount()
})
afterEach(() => void vi.useRealTimers())

/** A write, whose answer is taken whether or not there is room. */
function written(user: string, operation: string, size: number) {
  const holding = account.open(user, operation)
  holding.overdraw(size)
  return holding
}

async function outcomeOf(waiting: Promise<void>, ms = 5000) {
  const outcome = waiting.then(
    () => 'admitted',
    ({ status }) => status,
  )
  await vi.advanceTimersByTimeAsync(ms)
  return Promise.race([outcome, 'waiting'])
}

test('a user past their share cannot go on by taking turns between two operations', () => {
  written('a', 'updateTask', 20 * MiB)
  written('a', 'updateThread', 20 * MiB)
  const isCrowded = (operation: string) => account.open('a', operation).isCrowded()

  expect(['updateTask', 'updateThread', 'getTask'].map(isCrowded)).toEqual([true, true, false])
})

test('large writes wait while the instance is full, though no user is past their share', async () => {
  const [first] = ['a', 'b', 'c'].map((user) => written(user, 'updateTask', 30 * MiB))
  const next = () => account.open('c', 'updateTask')

  expect(next().isCrowded()).toBe(true)
  expect(account.open('d', 'updateTask').isCrowded()).toBe(false)
  expect(await outcomeOf(next().hold(0))).toBe(503)
  const waiting = next().hold(0)
  first.close()
  expect(await outcomeOf(waiting)).toBe('admitted')
})

test("what one user's writes take past their share is not taken from the others", () => {
  for (let n = 0; n < 10; n++) written('a', 'updateTask', 8 * MiB)

  expect(account.open('b', 'listTasks').tryHold(30 * MiB)).toBe(true)
})

test('a call that waits behind its like is refused for the limit that keeps that one out', async () => {
  for (const user of ['a', 'b']) written(user, 'updateTask', 30 * MiB)
  written('c', 'updateTask', MiB)
  const list = (size: number) => account.open('c', 'listTasks').hold(size)
  const first = outcomeOf(list(16 * MiB), 0)
  const behind = list(0)
  await vi.advanceTimersByTimeAsync(1000)
  const last = outcomeOf(list(16 * MiB), 0)

  expect([await first, await last, await outcomeOf(behind)]).toEqual(['waiting', 'waiting', 503])
})

test('only time spent waiting counts against the limit on waiting', async () => {
  const upload = account.open('a', 'createTask')
  const waitFor = async (ms: number, size: number) => {
    upload.overdraw(MiB)
    const other = written('a', 'listTasks', 32 * MiB)
    setTimeout(() => other.close(), ms)
    return outcomeOf(upload.hold(size), ms)
  }

  expect(await waitFor(2000, 2 * MiB)).toBe('admitted')
  await vi.advanceTimersByTimeAsync(20_000)
  expect(await waitFor(2000, 3 * MiB)).toBe('admitted')
  expect(await waitFor(2000, 4 * MiB)).toBe(429)
})

test('only a client that holds room, and whose turn it still is, is cut off for stalling', async () => {
  const cutOff: string[] = []
  const stall = (name: string, size: number) =>
    written('a', name, size).awaitClient(() => cutOff.push(name))
  stall('small', 1000)
  stall('stalled', 15 * MiB)
  stall('moved on', 15 * MiB)()

  await outcomeOf(account.open('a', 'getTask').hold(10 * MiB))

  expect(new Set(cutOff)).toEqual(new Set(['stalled']))
})
