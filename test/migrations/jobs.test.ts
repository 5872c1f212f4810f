import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, defineResource, writeOnly } from '../../index.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { catalogOf } from '../../src/catalog.ts'
import { migrationsOf, roles } from '../support/database.ts'
import { evolving, withActionsTo } from '../support/evolving.ts'
import { startInstance } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const text = Type.String()
const title = Type.String({ default: '' })

/** Each timer is an action in place, and each effect runs on `create` unless it says otherwise. */
function bills({ states = ['open', 'held'], timers = {}, effects = {}, ...rest } = {}) {
  const data = Object.fromEntries(states.map((state) => [state, {}]))
  const definition = { name: 'bills', singular: 'Bill', fields: { title }, ...rest }
  let resource = withActionsTo(
    defineResource({ ...definition, initial: states[0], states: data }),
    data,
  )
  for (const [name, timer] of Object.entries(timers))
    resource = resource.inPlace(name, { in: states[0], apply() {}, ...timer })
  for (const [name, effect] of Object.entries(effects))
    resource = resource.effect(name, { on: 'create', run() {}, ...effect })
  return [resource]
}
const after = (days, more?) => ({ after: { days }, ...more })

async function billing(first, choices = {}) {
  const clock = createClock()
  const service = await evolving(bills(first), { clock, ...choices })
  const owner = await service.user()
  return Object.assign(service, {
    owner,
    change: (next, words?) => service.evolve(bills(next), words),
    async bill(values = {}, state?) {
      const { id } = await service.as(owner).create('bills', values)
      if (state) await service.as(owner).post(`/v1/bills/${id}/to_${state}`)
      return id
    },
    /** As if the jobs so far had been made that long ago, for `change` goes by the real time. */
    age: (days) =>
      service.database.sql(
        `update typestate.jobs set created = created - ago, due = due - ago, next = next - ago
          from (select interval '${days * 24} hours') _(ago)`,
      ),
    /** Runs what is due that many days later, and names the timed actions that each record has had. */
    async after(days, ...ids) {
      clock.advance({ days })
      await service.engine.worker.runDue()
      const events = await service.database.sql(
        `select "recordId", regexp_replace(type, '.*[.]', '') as name from typestate.events
          where type !~ 'created|updated|to_' order by id`,
      )
      const namesOf = (id) => events.flatMap(({ recordId, name }) => (recordId === id ? name : []))
      return ids.map((id) => namesOf(id).join(' '))
    },
  })
}

/** An effect that notes its runs. */
function noting(more = {}) {
  const runs = []
  const run = (_, record, { key }) => void runs.push({ ...record, key })
  return { runs, effect: { run, ...more } }
}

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

describe('timers', () => {
  test.each(roles)('count from the migration that adds them or a state (%s)', async (role) => {
    await using service = await billing({ timers: { remind: after(7) } }, { role })
    const ids = [await service.bill(), await service.bill({}, 'held')]
    await service.age(5)
    await service.change({
      timers: { remind: after(7, { in: ['open', 'held'] }), chase: after(4) },
      deleteAfter: { held: { days: 9 } },
    })

    expect(await service.after(1.9, ...ids)).toEqual(['', ''])
    expect(await service.after(0.2, ...ids)).toEqual(['remind', ''])
    expect(await service.after(4.8, ...ids)).toEqual(['remind chase', ''])
    expect(await service.after(2.2, ...ids)).toEqual(['remind chase', 'remind deleted'])
  })

  test('count a changed duration from when the record came, and stay gone off', async () => {
    await using service = await billing({ timers: { remind: after(7), chase: after(20) } })
    const early = await service.bill()
    await service.age(5)
    const late = await service.bill()
    await service.age(3)
    expect(await service.after(0, early, late)).toEqual(['remind', ''])
    await service.change({ timers: { remind: after(10), chase: after(6) } })

    expect(await service.after(0, early, late)).toEqual(['remind chase', ''])
    expect(await service.after(6.9, early, late)).toEqual(['remind chase', 'chase'])
    expect(await service.after(0.2, early, late)).toEqual(['remind chase', 'chase remind'])
  })

  test('are cancelled when they, or one of their states, are removed', async () => {
    const both = { in: ['open', 'held'] }
    await using service = await billing({ timers: { remind: after(1, both), chase: after(1) } })
    const [open] = [await service.bill(), await service.bill({}, 'held')]
    const stored = () => service.database.sql('select "recordId", name from typestate.jobs')

    await service.change({ timers: { remind: after(1) } })
    expect(await stored()).toEqual([{ recordId: open, name: 'remind' }])
    await service.change({})
    expect(await stored()).toEqual([])
  })

  test('change between `after` and `at` as if they were new', async () => {
    const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString()
    await using service = await billing({ timers: { remind: after(7) } })
    const ids = [await service.bill({ title: inDays(1) }), await service.bill()]
    await service.change({ timers: { remind: { at: (bill) => bill.title || undefined } } })
    expect(await service.after(0, ...ids)).toEqual(['', ''])
    expect(await service.after(1.1, ...ids)).toEqual(['remind', ''])

    await service.age(30)
    await service.change({ timers: { remind: after(3) } })
    expect(await service.after(1.8, ...ids)).toEqual(['remind', ''])
    expect(await service.after(0.2, ...ids)).toEqual(['remind remind', 'remind'])
  })

  test('are changed in linear time, though the planner has not seen their rows', async () => {
    const count = 2000
    await using service = await billing({ timers: { chase: {} } })
    await service.database.sql(`
      alter table records.bills set (autovacuum_enabled = off);
      alter table typestate.jobs set (autovacuum_enabled = off);
      insert into records.bills (id, owner, title, state, "stateData")
        select gen_random_uuid(), '${service.owner.id}', '', 'open', '{}' from generate_series(1, ${count})`)
    const { allRows } = await workOf(service.database, async () => {
      for (const chase of [after(1), after(2), { at: () => undefined }])
        await service.change({ timers: { chase } })
    })
    expect(allRows).toBeLessThan(100 * count)
  })

  test('that are an `at` are worked out again after a backfill', async () => {
    const timers = { ring: { at: (bill) => bill.title || undefined } }
    await using service = await billing({ timers })
    const titles = ['2999-01-01', '', '2001-01-01', '2002-02-02']
    const ids = []
    for (const title of titles) ids.push(await service.bill({ title }))
    expect(await service.after(0, ...ids)).toEqual(['', '', 'ring', 'ring'])
    await service.change({ timers }, { backfill: [`bills.title='2001-01-01'`] })

    expect(await service.after(0, ...ids)).toEqual(['ring', 'ring', 'ring', 'ring ring'])
  })

  test('need a word where a new one may be an old one renamed', async () => {
    await using service = await billing({ timers: { remind: after(7) } })
    const id = await service.bill()
    await service.age(6)
    const next = { timers: { nudge: after(7) } }

    await expect(service.change(next)).rejects.toThrow(
      /--rename bills.remind=nudge[^]*--drop bills.remind/,
    )
    await service.change(next, { drop: ['bills.remind'] })
    expect(await service.after(6.9, id)).toEqual([''])
    expect(await service.after(0.2, id)).toEqual(['nudge'])
  })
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

describe('effects', () => {
  test('are dropped only on a word, and the warning counts their jobs', async () => {
    await using service = await billing({ effects: { mail: {}, charge: {} } })
    await service.bill()
    await service.bill()
    const next = { effects: { charge: {} } }

    await expect(service.change(next)).rejects.toThrow(
      'bills.mail is gone, and its pending and failed jobs would never run.',
    )
    await service.change(next, { drop: ['bills.mail'] })
    const other = { name: 'notes' }
    await expect(service.change(other)).rejects.toThrow('pending and failed jobs of charge.')
    await service.change(other, { drop: ['bills'] })

    expect(service.warnings).toEqual([
      expect.stringContaining('never run: 2 of bills.mail.'),
      expect.stringContaining('never run: 2 of bills.charge.'),
    ])
    expect(await service.database.sql('table typestate.jobs')).toEqual([])
  })

  test('get their record as it was, in the new shape and without what is secret', async () => {
    const { runs, effect } = noting()
    const fields = { cents: Type.Integer(), pin: text, note: text, old: text }
    await using service = await billing({ fields, effects: { mail: {} } })
    const id = await service.bill({ cents: 150, pin: 'secret', note: 'long', old: 'x' })
    await service.as(service.owner).patch(`/v1/bills/${id}`, { cents: 900, note: 'ok' })
    await service.change(
      {
        fields: {
          total: Type.Number(),
          pin: writeOnly(text),
          note: Type.String({ maxLength: 2 }),
          title,
        },
        effects: { mail: effect },
      },
      {
        rename: ['bills.cents=total'],
        backfill: ['bills.total=total / 100.0'],
        keep: ['bills.note'],
        drop: ['bills.old'],
      },
    )
    await service.after(0)

    const [{ owner, created, modified, key, ...record }] = runs
    const values = { total: 1.5, note: 'ok', title: '' }
    expect(record).toEqual({ id, version: 1, state: 'open', stateData: {}, ...values })
  })

  test('are kept as failed where a deleted record cannot be carried over', async () => {
    const { runs, effect } = noting({ on: 'delete' })
    const effects = { mail: effect }
    await using service = await billing({ fields: { size: text }, effects })
    const ids = [await service.bill({ size: 'big' }), await service.bill({ size: '2' })]
    for (const id of ids) await service.as(service.owner).delete(`/v1/bills/${id}`)
    await service.change(
      { fields: { size: Type.Integer() }, effects },
      { backfill: ['bills.size=size::bigint'] },
    )
    await service.after(1)

    expect(runs).toMatchObject([{ id: ids[1], size: 2 }])
    const [job] = await service.database.sql('table typestate.jobs')
    expect(job).toMatchObject({
      recordId: ids[0],
      failed: true,
      error: expect.stringContaining('migration'),
    })
    expect(JSON.parse(job.record)).not.toHaveProperty('size')
    expect(service.warnings.at(-1)).toContain('1 are kept as failed')
    expect(await service.check()).toMatchObject([
      { id: ids[0], reason: `The record in its job ${job.id} does not fit.` },
    ])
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

test('a start that migrates counts a new timer by the clock that it is given', async () => {
  await using service = await billing({})
  const id = await service.bill()
  const resources = bills({ timers: { remind: after(7) } })
  generateMigration(catalogOf(resources), service.migrations, new Intents())
  const clock = createClock()
  clock.advance({ days: 30 })
  const choices = { resources, migrations: service.migrations, clock, env: { WORKER: 'false' } }
  await using later = await startInstance(service.database.url, choices)
  const pass = async (days) => {
    clock.advance({ days })
    await later.engine.worker.runDue()
    return service.after(0, id)
  }

  expect(await pass(6.9)).toEqual([''])
  expect(await pass(0.2)).toEqual(['remind'])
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
