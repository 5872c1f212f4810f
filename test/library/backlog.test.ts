import { expect, test, vi } from 'vitest'
import { Backlog } from '../../db/connection/backlog.ts'

/** How many of a crowd that arrives in one instant are let wait for one of 10 connections. */
function admitted(loans: (n: number) => number) {
  using _clock = vi.spyOn(performance, 'now').mockReturnValue(0)
  const backlog = new Backlog(10)
  for (let n = 0; n < 64; n++) backlog.noteLoan(loans(n))
  for (let waiting = 0; waiting < 1000; waiting++) {
    try {
      backlog.join()
    } catch {
      return waiting
    }
  }
  return 1000
}

test('only as many wait for a connection as can get one in about 3 s', () => {
  expect(admitted(() => 100)).toBe(311)
})

test('a burst of quick requests is not refused, even among a few long transactions', () => {
  expect(admitted((n) => (n % 8 ? 2 : 60_000))).toBe(1000)
})
