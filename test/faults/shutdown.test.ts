import { expect, test } from 'vitest'
import { patiently } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { newUser, times } from '../support/http.ts'
import { type Outcome, loadOn } from './load.ts'
import { report, spread, startProcess } from './support.ts'

const ROUNDS = 5
const CLIENTS = 64

test('SIGTERM under load drops no accepted request', async () => {
  await using database = await createDatabase()
  const outcomes: Outcome[] = []
  const exits = []
  let inProgress = 0

  for (let round = 0; round < ROUNDS; round++) {
    await using service = await startProcess(database.url, { RATE_LIMIT: '0' })
    const { token } = await newUser(service.address)
    const answered = Array<number>(CLIENTS).fill(0)
    const own: Outcome[] = []
    // Each client keeps one connection, and goes on until the port refuses it a new one.
    const clients = times(CLIENTS, async (client) => {
      using load = loadOn(service.address)
      for (let n = 0; n < 10_000; n++) {
        const outcome = await load.send(token, '/v1/tasks', { name: 'a' })
        if (outcome.text === 'ECONNREFUSED') return
        own.push(outcome)
        answered[client]++
      }
    })
    await expect.poll(() => Math.min(...answered), patiently).toBeGreaterThanOrEqual(10)
    const signalled = performance.now()
    const { code } = await service.stop('SIGTERM')
    exits.push(performance.now() - signalled)
    await clients

    expect(code).toBe(0)
    inProgress += own.filter(({ sent, ms }) => sent + ms > signalled).length
    outcomes.push(...own)
  }

  const dropped = outcomes.filter(({ status }) => status !== 201)
  report(`${ROUNDS} SIGTERMs under ${CLIENTS} writing clients`, {
    requests: outcomes.length,
    'answered after the signal': inProgress,
    dropped: dropped.length,
    'ms to exit': spread(exits),
  })
  expect(dropped).toEqual([])
  expect(inProgress).toBeGreaterThan(0)
  expect(await database.sql('select from records.tasks')).toHaveLength(outcomes.length)
})
