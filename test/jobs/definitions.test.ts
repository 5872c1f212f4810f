// What the compiler refuses, for a program that it has not seen, and what only a value can tell.
import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { momentOf } from '../../src/jobs/timers.ts'

const plain = { name: 'bills', singular: 'Bill', fields: {} }
const stateful = { ...plain, initial: 'open', states: { open: {}, paid: {} } }
const paying = { from: 'open', to: 'paid' }
const input = { reference: Type.String() }
const bills = defineResource(stateful)
  .transition('pay', { ...paying, input })
  .transition('lapse', { ...paying, after: { days: 1 } })
const timer = (options) => () => bills.transition('close', { ...paying, ...options })
const effect =
  (options, name = 'mail') =>
  () =>
    bills.effect(name, { on: 'create', run() {}, ...options })

test.each([
  ['must be a length of time', timer({ after: {} })],
  ['in days, hours, minutes or seconds', timer({ after: { days: 1, weeks: 2 } })],
  ['has both `after` and `at`', timer({ after: { days: 1 }, at: () => null })],
  ['has no `reference` to give', timer({ after: { days: 1 }, input })],
  ['needs states', () => defineResource({ ...plain, deleteAfter: { days: 30 } })],
  ['is by state', () => defineResource({ ...stateful, deleteAfter: { days: 30 } })],
  ['`on` must be among create, update, delete, pay, lapse', effect({ on: [] })],
  ['`attempts` must be a whole number', effect({ attempts: 0 })],
  ['two effects or timers named "lapse"', effect({}, 'lapse')],
  ['`otherwise` must be { action }', effect({ otherwise: 'lapse' })],
  ['for an action that is defined before it', effect({ otherwise: { action: 'laps' } })],
  ['cannot lapse a record after `pay`', effect({ on: 'pay', otherwise: { action: 'lapse' } })],
  ['`otherwise` has a bad `input`', effect({ otherwise: { action: 'pay' } })],
])('a definition is refused, and told: %s', (words, define) => {
  expect(define).toThrow(words)
})

const moment = (given) => momentOf({ name: 'ring', state: 'set', wait: () => given }, {})

test.each([
  ['2004-02-29', '2004-02-29T00:00:00.000Z'],
  ['2001-02-28T23:30-01:00', '2001-03-01T00:30:00.000Z'],
  ['2001-02-03t04:05:06.123456789z', '2001-02-03T04:05:06.123Z'],
  ['0012-01-02 10:00:00Z', '0012-01-02T10:00:00.000Z'],
])('an `at` of %s is %s', (given, stored) => {
  expect(moment(given)).toBe(stored)
})

test.each([
  '2001-02-30',
  '2001-02-29T10:00:00Z',
  '2001-04-31 10:00+01:00',
  '2001-01-01 10:99Z',
  '2001-01-01 (soon) Z',
  '2001-01-01T10:00',
])('an `at` of %s is no moment', (given) => {
  expect(() => moment(given)).toThrow('The `at` of ring must')
})
