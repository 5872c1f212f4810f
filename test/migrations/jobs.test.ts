import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { migrate } from '../../db/migrations/apply.ts'
import { readMigrations } from '../../db/migrations/folder.ts'
import { migrationsOf } from '../support/database.ts'
import { startInstance } from '../support/service.ts'
import { after, billing, bills, noting, title } from './bills.ts'

test('a definition with no timer or effect leaves no trace of them in its snapshot', () => {
  const snapshotOf = (choices) =>
    readFileSync(join(migrationsOf(bills(choices)), 'snapshot.json'), 'utf8')
  expect(snapshotOf({})).not.toMatch(/timers|effects/)
  const { definition } = JSON.parse(
    snapshotOf({ timers: { remind: after(1), ring: { at() {} } }, effects: { mail: {} } }),
  ).resources.bills
  expect(definition.timers).toEqual({ remind: { open: 86_400_000 }, ring: { open: 'at' } })
  expect(definition.effects).toEqual(['mail'])
})

test('jobs follow the renaming of their resource, state, action and effect', async () => {
  await using service = await billing({ timers: { remind: after(7) }, effects: { mail: {} } })
  const [id, other] = [await service.bill(), await service.bill()]
  const [{ id: key }] = await service.database.sql(
    `select id from typestate.jobs where name = 'mail' and "recordId" = '${id}'`,
  )
  await service.database.sql(
    `update typestate.jobs set failed = true, next = null where "recordId" = '${other}'`,
  )
  await service.age(6)
  const keys = []
  const run = (_, { state }, attempt) => (keys.push([attempt.key, state]), { action: 'thank' })
  await service.change(
    {
      name: 'invoices',
      states: ['unpaid', 'held'],
      timers: { nudge: after(7), thank: {} },
      effects: { notify: { run } },
    },
    {
      rename: ['bills=invoices', 'invoices.remind=nudge', 'invoices.mail=notify'],
      'map-state': ['invoices.open=unpaid'],
    },
  )

  expect(await service.after(1.1, id, other)).toEqual([
    expect.stringMatching(/^(nudge thank|thank nudge)$/),
    '',
  ])
  expect(keys).toEqual([[key, 'unpaid']])
  expect(
    await service.database.sql('select resource, name from typestate.jobs where failed order by 2'),
  ).toEqual(['notify', 'nudge'].map((name) => ({ resource: 'invoices', name })))
})

describe('a record that is moved to another state', () => {
  const states = ['open', 'held']
  const definition = (all) => ({
    states: all,
    timers: { remind: after(7, { in: all }), thank: { in: all } },
    effects: { mail: { on: ['create', 'update'], run: () => ({ action: 'thank' }) } },
  })

  test.each([
    ['merged', ['held'], { 'map-state': ['bills.open=held'] }],
    ['split off', states, { 'map-state': [`bills.open=held:title = 'moves'`] }],
    [
      'merged into a renamed one',
      ['due'],
      { 'map-state': ['bills.open=due'], rename: ['bills.held=due'] },
    ],
  ])('starts its timers anew, and takes no action of an effect (%s)', async (_, next, words) => {
    await using service = await billing(definition(states))
    const ids = [await service.bill({ title: 'moves' }), await service.bill({}, 'held')]
    await service.as(service.owner).patch(`/v1/bills/${ids[1]}`, { title: 'stays' })
    await service.age(6)
    await service.change(definition(next), words)

    expect(await service.after(0, ...ids)).toEqual(['', 'thank'])
    expect(await service.after(6.9, ...ids)).toEqual(['', 'thank remind'])
    expect(await service.after(0.2, ...ids)).toEqual(['remind', 'thank remind'])
  })
})

test('jobs move to a new owner, also those of a record whose events have expired', async () => {
  const { runs, effect } = noting({ on: ['create', 'delete'] })
  const jobs = { timers: { remind: after(7) }, effects: { mail: effect } }
  await using service = await billing(jobs)
  const [id, deleted] = [await service.bill(), await service.bill()]
  await service.as(service.owner).delete(`/v1/bills/${deleted}`)
  await service.database.sql(`delete from typestate.events where "recordId" = '${deleted}'`)
  await service.age(6)
  await service.change(
    { ...jobs, ownedBy: 'team', access: { read: 'members', create: 'members' } },
    { backfill: ['bills.owner=typestate.own_team(owner)'], open: ['bills'] },
  )

  const [team] = await service.database.sql(
    'select id from typestate.teams where name is not null order by created desc',
  )
  expect(await service.database.sql('select distinct owner from typestate.jobs')).toEqual([
    { owner: team.id },
  ])
  expect(await service.after(1.1, id)).toEqual(['remind'])
  expect(runs.map(({ owner }) => owner)).toEqual([team.id, team.id, team.id])
})

test('`check` names what an older instance wrote without its jobs, and `refit` mends the timers', async () => {
  const first = { timers: { chase: after(30) }, effects: { mail: {} } }
  await using service = await billing(first)
  await using older = await startInstance(service.database.url, {
    resources: bills(first),
    env: { WORKER: 'false' },
  })
  const { runs, effect } = noting()
  const ring = { at: (bill) => bill.title || undefined }
  await service.change(
    {
      timers: { chase: after(2), remind: after(1, { in: 'held' }), ring },
      effects: { notify: effect },
    },
    { rename: ['bills.mail=notify'] },
  )
  const create = async (title) => (await older.as(service.owner).create('bills', { title })).id
  const ids = [await create(''), await create('2001-01-01'), await create('')]
  await older.as(service.owner).post(`/v1/bills/${ids[2]}/to_held`)

  const reasons = (await service.check()).map(({ id, reason }) => `${ids.indexOf(id)} ${reason}`)
  expect(reasons).toEqual([
    '1 It lacks its timer ring.',
    '2 It lacks its timer remind.',
    ...[0, 1, 2].map((n) => expect.stringMatching(`^${n} Its job .* unknown effect mail.$`)),
  ])
  await service.database.sql(
    `call typestate.refit('bills'); call typestate.rename_effect('bills', 'mail', 'notify')`,
  )
  await migrate(service.database.url, readMigrations(service.migrations))

  expect(await service.check()).toEqual([])
  expect(await service.after(0, ...ids)).toEqual(['', 'ring', ''])
  expect(await service.after(2.1, ...ids)).toEqual(['chase', 'ring chase', 'remind'])
  expect(runs).toHaveLength(3)
})

test('an older instance leaves all jobs to newer ones, since it would misread them', async () => {
  const { runs, effect } = noting()
  const ring = { at: () => '2001-01-01' }
  const first = { timers: { ring }, effects: { mail: effect } }
  await using service = await billing(first)
  await using older = await startInstance(service.database.url, { resources: bills(first) })
  const id = await service.bill({ title: 'Rent' }, 'held')
  await service.change(
    { ...first, fields: { subject: title }, timers: { ring: { ...ring, in: ['open', 'held'] } } },
    { rename: ['bills.title=subject'] },
  )

  const refusal = await older.engine.worker.runDue().catch(({ message }) => message)
  expect(runs).toEqual([])
  expect(refusal).toMatch('newer than this code')
  expect(await service.after(0, id)).toEqual(['ring'])
  expect(runs).toMatchObject([{ subject: 'Rent' }])
})
