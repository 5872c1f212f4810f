import { setTimeout } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { tally, times } from '../support/http.ts'
import { startStock } from '../support/stock.ts'
import { newTeam } from '../support/teams.ts'

const { service, db } = await startStock()
const PARTS = '/v1/parts/upsert?on=sku'
const PAGES = '/v1/pages/upsert?on=slug'
const BINS = '/v1/bins/upsert?on=code'
const tea = { sku: 'tea', name: 'Tea' }
const batch = (user, ...operations) => user.post('/v1/batch', { operations })

describe('fifty upserts of one key at once', () => {
  /** They take turns, so on a slow machine the last find no connection in time. No other 503 is excused. */
  async function admitted<T>(send: () => Promise<T>): Promise<T> {
    for (;;) {
      const outcome = await send().catch((error) => error)
      const detail = outcome.body?.detail ?? outcome.message
      if (!/no free connection|cannot keep up/.test(detail)) return outcome
      await setTimeout(100)
    }
  }

  test('give one record with hooks and a second key, from requests, batches and transactions', async () => {
    const user = await service.user()
    const part = await user.create('parts', { ...tea, stock: 0 })
    const body = { code: 'x', label: 'X', partId: part.id }
    const operation = { op: 'upsert', resource: 'bins', on: 'label', body }
    const ids = await times(50, async (n) => {
      if (n % 3 === 0) return (await admitted(() => user.post(BINS, body))).body.id
      if (n % 3 === 1) return (await admitted(() => batch(user, operation))).body.results?.[0].id
      return (await admitted(() => db.write(user.id, (tx) => tx.bins.upsert(body, { on: 'code' }))))
        .id
    })
    const [bin, ...others] = await user.all('/v1/bins')
    expect([new Set(ids), bin.version, others]).toEqual([new Set([bin.id]), 50, []])
    expect((await user.get(`/v1/parts/${part.id}`)).body.stock).toBe(50)
  })

  test('give one record in any spelling', async () => {
    const user = await service.user()
    const answers = await times(50, (n) =>
      admitted(() => user.post('/v1/contacts/upsert?on=book,email', { email: n % 2 ? 'ß' : 'SS' })),
    )
    expect(tally(answers)).toEqual({ 200: 49, 201: 1 })
  })

  test('meet no error while the record is deleted again and again', async () => {
    const team = await newTeam(service, { author: ['staff'] })
    const answers = await times(50, async () => {
      const answer = await admitted(() => team.author.post(PAGES, { slug: 'a', topic: 't' }))
      await team.author.delete(`/v1/pages/${answer.body.id}`)
      return answer
    })
    expect(Object.keys(tally(answers)).filter((status) => status !== '200')).toEqual(['201'])
  })
})

describe('an upsert that waits for another transaction', () => {
  test.each([
    ['deletes the record', (tx, id) => tx.parts.delete(id), 201, 1],
    ['gives it another key', (tx, id) => tx.parts.update(id, { sku: 'chai' }), 201, 2],
    ['replaces it', (tx, id) => tx.parts.delete(id).then(() => tx.parts.create(tea)), 200, 1],
  ])('looks again if that %s', async (_what, change, status, count) => {
    const user = await service.user()
    const { id } = await user.create('parts', tea)
    await using tx = await db.beginWrite(user.id)
    await change(tx, id)
    const answer = user.post(PARTS, tea)
    await service.database.untilBlocked()
    await tx.commit()
    expect((await answer).status).toBe(status)
    expect(await user.all('/v1/parts')).toHaveLength(count)
  })

  test('meets the record that it creates', async () => {
    const user = await service.user()
    await using tx = await db.beginWrite(user.id)
    const { id } = await tx.parts.create({ ...tea, barcode: '1' })
    const answer = user.post(PARTS, { ...tea, barcode: '1', stock: 1 })
    await service.database.untilBlocked()
    await tx.commit()
    expect((await answer).body).toMatchObject({ id, version: 2, stock: 1 })
  })
})
