import { expect, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { HOSTILE, makeHostile } from '../support/hostile.ts'
import { expectInvalid } from '../support/http.ts'
import { kept, startInstance } from '../support/service.ts'
import { each, sales, seller } from './sales.ts'

// No period depends on the server's own zone, date style or abbreviations.
const database = kept(await createDatabase())
await makeHostile(database, { ...HOSTILE, timezone_abbreviations: `'Australia'` })
const service = kept(await startInstance(database.url, { resources: [sales] }))

/** The start of each period that has some of `times`, to the minute, and how many. */
async function periods(unit: string, zone: string, ...times: string[]) {
  const me = await seller(service, ...each('soldAt', ...times.map((time) => `${time}:00Z`)))
  const counts = await me.counts(`by=soldAt:${unit}&timeZone=${encodeURIComponent(zone)}`)
  return Object.fromEntries(counts.map(([start, count]) => [start.replace(':00.000Z', ''), count]))
}

test.each([
  ['hour', '2030-08-18T23:00', undefined],
  ['day', '2030-08-18T00:00', '2030-08-18'],
  ['week', '2030-08-12T00:00', '2030-08-12'],
  ['month', '2030-08-01T00:00', '2030-08-01'],
  ['quarter', '2030-07-01T00:00', '2030-07-01'],
  ['year', '2030-01-01T00:00', '2030-01-01'],
])('each %s goes by its start, in UTC unless told', async (unit, time, date) => {
  const me = await seller(service, { soldAt: '2030-08-18T23:59:59.999Z', due: '2030-08-18' }, {})
  expect(await me.groups(`by=soldAt:${unit}`)).toEqual([
    { by: { soldAt: `${time}:00.000Z` }, count: 1 },
    { by: { soldAt: null }, count: 1 },
  ])
  if (!date) return
  expect(await me.counts(`by=due:${unit}&timeZone=Pacific/Honolulu`)).toEqual([
    [date, 1],
    [null, 1],
  ])
})

test.each(['Europe/Berlin', 'europe/berlin', 'CET'])(
  'a day in %s has 25 hours in autumn',
  async (zone) => {
    const times = ['2025-10-25T21:59', '2025-10-25T22:00', '2025-10-26T22:59', '2025-10-26T23:00']
    expect(await periods('day', zone, ...times)).toEqual({
      '2025-10-24T22:00': 1,
      '2025-10-25T22:00': 2,
      '2025-10-26T23:00': 1,
    })
  },
)

test('the hour that is repeated is two periods', async () => {
  expect(await periods('hour', 'Europe/Berlin', '2025-10-26T00:30', '2025-10-26T01:30')).toEqual({
    '2025-10-26T00:00': 1,
    '2025-10-26T01:00': 1,
  })
})

test('a day with two midnights starts at the first, and one with none when its clocks do', async () => {
  expect(await periods('day', 'America/Havana', '2024-11-03T04:30', '2024-11-03T12:00')).toEqual({
    '2024-11-03T04:00': 2,
  })
  expect(await periods('day', 'America/Havana', '2024-03-10T12:00')).toEqual({
    '2024-03-10T05:00': 1,
  })
})

test.each([
  ['Asia/Kathmandu', 'hour', '2025-06-15T11:15'],
  ['Asia/Kolkata', 'month', '2025-05-31T18:30'],
  ['Asia/Calcutta', 'day', '2025-06-14T18:30'],
  ['Etc/GMT+5', 'day', '2025-06-15T05:00'],
  ['EST', 'day', '2025-06-15T05:00'],
])('in %s, each %s starts by its own clocks', async (zone, unit, start) => {
  expect(await periods(unit, zone, '2025-06-15T12:00')).toEqual({ [start]: 1 })
})

test('the first period starts no earlier than a time can', async () => {
  expect(await periods('year', 'America/New_York', '0001-01-01T00:00')).toEqual({
    '0001-01-01T00:00': 1,
  })
})

test("a zone that Node knows and the database does not is the caller's to mend", async () => {
  const me = await seller(service, {})
  expectInvalid(await me.ask('by=created:day&timeZone=IST'), '/timeZone')
})
