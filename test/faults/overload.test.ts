import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { newUser, tally, times } from '../support/http.ts'
import { type Outcome, capacityOf, loadOn, offer } from './load.ts'
import { report, spread, startProcess } from './support.ts'

const SECONDS = 20
const MEMORY_MIB = 400

// Ten times what the service can do at its best is more than a generator on the same machine can
// send. So each write is slowed, as by a distant disk, which takes no CPU from the generator.
const SLOW_WRITES = `
  create function slow() returns trigger language plpgsql
    as 'begin perform pg_sleep(0.1); return new; end';
  create trigger slow before insert on records.tasks for each row execute function slow()`

function memoryOf(pid: number, field: 'VmRSS' | 'VmHWM') {
  const [, kiB] = new RegExp(`${field}:\\s+(\\d+)`).exec(
    readFileSync(`/proc/${pid}/status`, 'utf8'),
  )
  return Math.round(Number(kiB) / 1024)
}

const timesOf = (outcomes: Outcome[]) => spread(outcomes.map(({ ms }) => ms))

test.each([
  { from: 'many users', count: 50, env: {} },
  { from: 'one user limited to 200 a second', count: 1, env: { RATE_LIMIT: '200' } },
])('ten times the load it can serve, from $from, is shed and leaves no harm', async (crowd) => {
  await using database = await createDatabase()
  await using service = await startProcess(database.url, crowd.env)
  await database.sql(SLOW_WRITES)
  const users = await times(crowd.count, () => newUser(service.address))
  using load = loadOn(service.address)
  const name = 'a'.repeat(200)
  const write = (n: number) => load.send(users[n % users.length].token, '/v1/tasks', { name })

  await capacityOf(write, 20, 1) // Opens the connections.
  const before = await capacityOf(write, 20, 3)
  const resting = memoryOf(service.pid, 'VmRSS')
  await database.sql('truncate records.tasks')
  const { offered, outcomes } = await offer(write, 10 * before.perSecond, SECONDS)
  const peak = memoryOf(service.pid, 'VmHWM')
  const stored = await database.sql('select from records.tasks')
  const afterwards = await capacityOf(write, 20, 3)

  const served = outcomes.filter(({ status }) => status === 201)
  const refused = outcomes.filter(({ status }) => status !== 201)
  const timedOut = refused.filter(({ text }) => text.includes('limit of 5 s'))
  report(`Ten times the load, from ${crowd.from}, for ${SECONDS} s`, {
    'a second': {
      capacity: Math.round(before.perSecond),
      offered: Math.round(offered),
      afterwards: Math.round(afterwards.perSecond),
    },
    statuses: tally(outcomes),
    'ms to refuse': timesOf(refused),
    'refused only after waiting': timedOut.length,
    'ms to serve': timesOf(served),
    'MiB resident': { resting, peak },
  })
  expect(
    tally(refused.filter(({ status, retryAfter }) => ![429, 503].includes(status) || !retryAfter)),
  ).toEqual({})
  expect(refused.length).toBeGreaterThan(served.length)
  // Quick means turned away on arrival, which does not depend on the machine's speed.
  expect(timedOut.length).toBeLessThan(refused.length / 100)
  expect(stored).toHaveLength(served.length)
  expect(peak).toBeLessThan(MEMORY_MIB)
  expect(afterwards.failures).toEqual([])
})
