import { describe, expect, test } from 'vitest'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { startStock } from '../support/stock.ts'

const { service } = await startStock()
const tea = { sku: 'tea', name: 'Tea' }
const batch = (user, ...operations) => user.post('/v1/batch', { operations })

describe('an upsert in a batch', () => {
  const upsert = { op: 'upsert', resource: 'parts', on: 'sku', body: tea }

  test('gives later operations its id, whether it creates or meets the record', async () => {
    const user = await service.user()
    for (const code of ['x', 'y']) {
      const { status, body } = await batch(
        user,
        { ...upsert, as: 'part' },
        { op: 'create', resource: 'bins', body: { code, partId: { $ref: 'part' } }, as: 'bin' },
        {
          op: 'upsert',
          resource: 'bins',
          on: ['code'],
          body: { code, partId: { $ref: 'part' } },
          as: 'again',
        },
        { op: 'read', resource: 'parts', id: { $ref: 'part' }, as: 'read' },
        { op: 'update', resource: 'parts', id: { $ref: 'read' }, body: {} },
        { op: 'read', resource: 'bins', id: { $ref: 'bin' } },
        { op: 'read', resource: 'bins', id: { $ref: 'again' } },
      )
      expect(status, body.detail).toBe(200)
      const [part, bin] = body.results
      expect(body.results.map(({ id }) => id)).toEqual(
        [part, bin, bin, part, part, bin, bin].map(({ id }) => id),
      )
      expect(bin.partId).toBe(part.id)
    }
    expect(await user.all('/v1/parts')).toHaveLength(1)
  })

  test('takes a version and a key, and no id', async () => {
    const user = await service.user()
    expectProblem(await batch(user, upsert, { ...upsert, version: 2 }), 412, 'version_mismatch', {
      operation: 1,
    })
    expect((await batch(user, upsert, { ...upsert, version: 1 })).status).toBe(200)
    expectInvalid(await batch(user, { ...upsert, on: undefined }), '/operations/0/on')
    expectInvalid(await batch(user, { ...upsert, op: 'create' }), '/operations/0/on')
    expectInvalid(await batch(user, { ...upsert, id: user.id }), '/operations/0/id')
    expectInvalid(await batch(user, { ...upsert, body: { name: 'Tea' } }), '/operations/0/body/sku')
  })
})
