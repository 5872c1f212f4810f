import { describe, expect, test } from 'vitest'
import { generateMigration } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { catalogOf } from '../../src/catalog.ts'
import { roles } from '../support/database.ts'
import { startInstance } from '../support/service.ts'
import { workOf } from '../support/work.ts'
import { after, billing, bills } from './bills.ts'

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
