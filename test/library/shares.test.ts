import fc from 'fast-check'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { NOBODY } from '../../src/access/standing.ts'
import { Shares } from '../../db/connection/shares.ts'

beforeEach(() => void vi.useFakeTimers())
afterEach(() => void vi.useRealTimers())

async function pass(ms = 0) {
  vi.advanceTimersByTime(ms)
  for (let step = 0; step < 4; step++) await Promise.resolve() // A grant takes a few steps to arrive.
}

/** A pool's shares, with a record of who was served and who was refused. */
function poolOf(size: number, lendsReserve = false) {
  const shares = new Shares(size, lendsReserve)
  const out = []
  const served: string[] = []
  const refused: string[] = []
  return {
    shares,
    out,
    served,
    refused,
    async ask(user: string, count = 1) {
      for (let n = 0; n < count; n++) {
        shares.take(user).then(
          (giveBack) => out.push({ user, giveBack }) && served.push(user),
          ({ message }) => refused.push(`${user}: ${message}`),
        )
      }
      await pass()
    },
    async giveBack(index = 0) {
      out.splice(index, 1)[0]?.giveBack()
      await pass()
    },
    /** Lets it see 64 loans. */
    async learn(loan: (n: number) => [user: string, ms: number]) {
      for (let n = 0; n < 64; n++) {
        const [user, ms] = loan(n)
        const giveBack = await shares.take(user)
        await pass(ms)
        giveBack()
      }
    },
  }
}

test.each([
  [1, 1],
  [2, 1],
  [3, 2],
  [10, 8],
  [50, 40],
])('of %i connections, one user can hold %i', async (size, share) => {
  const pool = poolOf(size)
  await pool.ask('a', 100)

  expect(pool.out).toHaveLength(share)
})

test('two busy users leave a connection for a third', async () => {
  const pool = poolOf(10)
  await pool.ask('a', 50)
  await pool.ask('b', 50)
  await pool.ask('c')

  expect(pool.served.join('')).toBe('aaaaaaaabc')
})

test('users take turns, however long their lines, and token look-ups get every other', async () => {
  const pool = poolOf(1)
  await pool.ask('a', 5)
  await pool.ask('b', 2)
  await pool.ask('c')
  await pool.ask(NOBODY, 3)
  while (pool.out.length) await pool.giveBack()

  expect(pool.served.map((user) => user || '_').join('')).toBe('a_a_b_cabaa')
})

test('token look-ups have a share like any user', async () => {
  const pool = poolOf(10)
  await pool.ask(NOBODY, 100)
  await pool.ask('a')

  expect(pool.served).toEqual([...Array(8).fill(NOBODY), 'a'])
})

test('a stalled user is refused by name, and nobody else', async () => {
  const pool = poolOf(2)
  await pool.ask('a', 2)
  await pass(2500)
  await pool.ask('a')
  await pool.ask('b', 2)
  await pool.giveBack(1)
  await pass(2500)

  expect(pool.served).toEqual(['a', 'b', 'b'])
  expect(pool.refused).toEqual([
    'a: The database cannot keep up, and you hold your share of its connections, 1 of 2. Try again shortly.',
    'a: The database had no free connection within the limit of 5 s, as you hold your share of its connections, 1 of 2. Try again shortly.',
  ])
})

test('when the whole pool has stalled, a newcomer is refused at once', async () => {
  const pool = poolOf(2)
  for (const user of 'abc') await pool.ask(user)
  await pass(2500)
  await pool.ask('d')

  expect(pool.refused).toEqual(['d: The database cannot keep up. Try again shortly.'])
})

test('only as many wait for a connection as can get one in about 3 s', async () => {
  const [one, many] = [poolOf(10), poolOf(10)]
  await one.learn(() => ['a', 100])
  await many.learn((n) => [`${n}`, 100])
  await one.ask('a', 1000)
  for (let n = 0; n < 1000; n++) await many.ask(`${n}`)

  expect([one.shares.waiting, many.shares.waiting]).toEqual([248, 311])
})

test.each([1, 20, 1000])(
  'a flood from %i users keeps the pool busy, and hardly anyone waits in vain',
  async (users) => {
    const pool = poolOf(10)
    await pool.learn((n) => [`${n % users}`, 100])
    // Ten times what the pool can serve, for 8 s.
    for (let n = 0; n < 8000; n++) {
      await pool.ask(`${n % users}`)
      for (const { giveBack } of pool.out.splice(0)) setTimeout(giveBack, 100)
      await pass(1)
    }
    const late = pool.refused.filter((refusal) => refusal.includes('limit of 5 s'))

    expect(pool.served.length).toBeGreaterThanOrEqual(users < 10 ? 630 : 780)
    expect(late.length).toBeLessThan(pool.refused.length / 100)
  },
)

test('a burst of quick requests is not refused, even among a few long transactions', async () => {
  const pool = poolOf(10)
  await pool.learn((n) => ['a', n % 8 ? 2 : 60_000])
  await pool.ask('a', 1000)

  expect(pool.refused).toEqual([])
})

test("one user's slow loans and long line get no other user's burst refused", async () => {
  const pool = poolOf(10)
  await pool.learn(() => ['a', 1000])
  await pool.ask('a', 500)
  await pool.ask('b', 500)

  expect(new Set(pool.refused.map(([user]) => user))).toEqual(new Set(['a']))
})

test('whatever happens, the bounds hold, every claim ends, and no connection is lost', async () => {
  const step = fc.oneof(
    fc.record({ user: fc.constantFrom('a', 'a', 'b', 'c', NOBODY), count: fc.nat(12) }),
    fc.record({ index: fc.nat(3) }),
    fc.record({ ms: fc.constantFrom(1, 150, 2500) }),
  )
  const scenario = [fc.integer({ min: 1, max: 12 }), fc.boolean(), fc.array(step, { size: '+1' })]
  const property = fc.asyncProperty(...scenario, async (size, lends, steps) => {
    const pool = poolOf(size, lends)
    for (const { user, count, index, ms } of steps) {
      await (count ? pool.ask(user, count) : ms ? pass(ms) : pool.giveBack(index))
      const { most } = pool.shares
      expect(pool.out.length).toBeLessThanOrEqual(lends ? most : size)
      const held = pool.out.filter(({ user }) => user === 'a').length
      expect(held).toBeLessThanOrEqual(Math.min(size, most - 1 || 1))
    }
    while (pool.out.length) await pool.giveBack()
    const asked = steps.reduce((sum, { count = 0 }) => sum + count, 0)
    expect(pool.served.length + pool.refused.length).toBe(asked)
    for (let n = 0; n <= size; n++) await pool.ask(`${n}`)
    expect(pool.out).toHaveLength(size)
  })
  await fc.assert(property, { seed: 1, numRuns: 60 })
})
