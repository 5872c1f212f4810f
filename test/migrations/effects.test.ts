import { describe, expect, test } from 'vitest'
import { Type, writeOnly } from '../../index.ts'
import { billing, noting, text, title } from './bills.ts'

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
