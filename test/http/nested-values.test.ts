import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Type, can, defineResource, openDatabase, serverSet } from '../../index.ts'
import { limits } from '../../src/limits.ts'
import { MAX_PARTS, checkSize } from '../../src/schema/size.ts'
import { migrationsOf } from '../support/database.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const note = Type.Union([Type.String(), Type.Null()])
const card = Type.Object({
  kind: Type.Literal('card'),
  note,
  network: Type.String({ default: 'any' }),
})
const pay = Type.Union([card, Type.Object({ kind: Type.Literal('cash') })])
const time = Type.String({ format: 'date-time' })
const decimal = Type.String({ format: 'decimal' })

const boxes = defineResource({
  name: 'boxes',
  singular: 'Box',
  fields: {
    label: Type.String({ default: '' }),
    free: Type.Optional(Type.Unknown()),
    cache: serverSet(Type.Optional(Type.Unknown())),
    pay: Type.Optional(pay),
    settings: Type.Optional(Type.Object({ theme: Type.String(), pay })),
    byName: Type.Optional(Type.Record(Type.String(), Type.Object({ note }))),
    at: Type.Optional(time),
    exact: Type.Optional(Type.Object({ count: Type.Integer(), price: decimal, at: time })),
  },
  initial: 'open',
  states: {
    open: { numbers: Type.Array(Type.Number(), { default: [] }) },
    shut: {
      reason: Type.Optional(Type.String({ maxLength: 5 })),
      seals: Type.Optional(
        Type.Array(Type.Object({ note, n: Type.Optional(Type.Integer()) }), { maxItems: 1 }),
      ),
    },
  },
})
  .inPlace('fill', {
    in: 'open',
    input: { numbers: Type.Array(Type.Number()) },
    apply: (open, { numbers }) => void (open.numbers = open.numbers.concat(numbers)),
  })
  .transition('shut', {
    from: 'open',
    to: 'shut',
    input: { returned: Type.Unknown() },
    apply: (_box, { returned }) => ({ state: 'shut', stateData: returned }),
  })
const resources = [
  boxes.after('update', {
    needs: [can(boxes, 'update')],
    run: (tx, { id, label }) => label === 'slip' && tx.boxes.set(id, () => ({ label: '' })),
  }),
]

const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const db = kept(await openDatabase({ url: service.database.url, resources, migrations }))
const user = await service.user()

const box = async (fields = {}) => `/v1/boxes/${(await user.create('boxes', fields)).id}`

describe('a merge patch', () => {
  const paid = { kind: 'card', note: 'a', network: 'b' }

  test.each([
    [
      'settings',
      { theme: 'a', pay: { kind: 'cash' } },
      { theme: 'b' },
      { theme: 'b', pay: { kind: 'cash' } },
    ],
    ['pay', paid, { note: null }, { ...paid, note: null }],
    ['pay', paid, { network: null }, { ...paid, network: 'any' }],
    ['pay', paid, { kind: 'cash', note: null, network: null }, { kind: 'cash' }],
    [
      'pay',
      { kind: 'cash' },
      { kind: 'card', note: null },
      { kind: 'card', note: null, network: 'any' },
    ],
    [
      'byName',
      { a: { note: 'a' }, b: { note: 'b' } },
      { a: { note: null }, b: null },
      { a: { note: null } },
    ],
  ])('to %s of %j with %j', async (name, stored, patch, result) => {
    const path = await box({ [name]: stored })

    expect((await user.patch(path, { [name]: patch })).body[name]).toEqual(result)
    expect((await user.get(path)).body[name]).toEqual(result)
  })

  test('that leaves a mixture of two variants is refused', async () => {
    expectInvalid(await user.patch(await box({ pay: paid }), { pay: { kind: 'cash' } }), '/pay')
  })
})

describe('the limit on an object', () => {
  const detail = (name: string) => `\`${name}\` would pass the limit of 8388608 bytes.`
  const expectTooLarge = (answer, name) =>
    expectProblem(answer, 413, 'too_large', { detail: detail(name) })
  const swelling = (count: number, value = 1e308) => Array(count).fill(value)

  test('is measured to the byte as PostgreSQL serves it', async () => {
    const text = fc.string({ unit: 'binary' }).map((each) => each.replaceAll('\0', '\n"\x01\x7f'))
    const { json } = fc.letrec((tie) => ({
      json: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, true, false, '\t\\\x1f', 1e21, -1.5e-7),
        fc.double({ noNaN: true, noDefaultInfinity: true }),
        text,
        fc.array(tie('json'), { maxLength: 4 }),
        fc.dictionary(text, tie('json'), { maxKeys: 4 }),
      ),
    }))
    const values = fc.sample(json, { seed: 2, numRuns: 500 })
    const [{ bytes }] = await service.database.sql(
      'select octet_length($1::jsonb::text) as bytes',
      [JSON.stringify([values, ''])],
    )
    const padded = (extra: number) => [values, 'x'.repeat(limits.objectBytes - bytes + extra)]

    expect(() => checkSize('free', padded(0))).not.toThrow()
    expect(() => checkSize('free', padded(1))).toThrow(detail('free'))
  })

  test.each([1e308, 1e-308])('holds for many times %d on every path', async (value) => {
    const free = swelling(28_000, value)
    const owner = await service.user()
    const { id } = await owner.create('boxes', {})
    const path = `/v1/boxes/${id}`

    expectTooLarge(await owner.post('/v1/boxes', { free }), 'free')
    expectTooLarge(await owner.put(path, { free }), 'free')
    expectTooLarge(await owner.patch(path, { free }), 'free')
    expectTooLarge(await owner.patch(path, { free: { free } }), 'free')
    expectTooLarge(await owner.post(`${path}/fill`, { numbers: free }), 'stateData')
    const operations = [{ op: 'create', resource: 'boxes', body: { free } }]
    expectProblem(await owner.post('/v1/batch', { operations }), 413, 'too_large')
    expect((await owner.post('/v1/boxes/import', [{ free }])).body).toMatchObject({
      created: 0,
      failed: [{ code: 'too_large', detail: detail('free') }],
    })
    await expect(
      db.write(owner.id, (tx) => tx.boxes.set(id, () => ({ cache: free }))),
    ).rejects.toThrow(detail('cache'))
    expect(await owner.all('/v1/boxes')).toMatchObject([{ id, version: 1 }])
  })

  test('counts the objects that patches have gathered', async () => {
    const half = Array(MAX_PARTS / 2).fill({})
    const path = await box({ free: { a: half } })

    expectProblem(await user.patch(path, { free: { b: half } }), 413, 'too_large', {
      detail: expect.stringContaining('`free` would pass the limit of 524288 parts'),
    })
  })

  test('leaves a larger row that is already stored to be read, shrunk and deleted', async () => {
    const path = await box()
    const numbers = swelling(28_000)
    await service.database.sql(
      `update records.boxes set free = $1, "stateData" = $1 where id = $2`,
      [{ numbers }, path.split('/').at(-1)],
    )

    expect((await user.get(path)).body.stateData.numbers).toHaveLength(numbers.length)
    expectTooLarge(await user.patch(path, { free: { more: 1 } }), 'free')
    expect((await user.patch(path, { free: { numbers: null } })).body.free).toEqual({})
    expect((await user.delete(path)).status).toBe(204)
  })
})

describe("what a definition's code returns", () => {
  test.each([
    [{ reasn: 'a' }, '`reasn` is not a known field'],
    [{ numbers: [] }, '`numbers` is not a known field'],
    [{ reason: 5 }, '`reason` must be a string'],
    [{ seals: [{ note: null, m: 1 }] }, '`seals/0/m` is not a known field'],
    [{ seals: [{}] }, '`seals/0/note` is required'],
    ['shut', 'must synchronously return { state, stateData }'],
  ])('is a logged 500 when no input could explain it: %j', async (returned, logged) => {
    const path = await box()

    expectProblem(await user.post(`${path}/shut`, { returned }), 500, 'internal')
    expect(service.log.findLast((line) => line.includes('`apply` of shut'))).toContain(logged)
    expect((await user.get(path)).body.state).toBe('open')
  })

  test.each([
    [{ reason: 'too long' }, '/reason'],
    [{ seals: [{ note: 'a' }, { note: 'b' }] }, '/seals'],
    [{ seals: [{ note: 'a', n: 1.5 }] }, '/seals/0/n'],
  ])("is the caller's 400 when it passes a bound: %j", async (returned, pointer) => {
    expectInvalid(await user.post(`${await box()}/shut`, { returned }), pointer)
  })

  test("is a logged 500 too when a hook's `set` names an ordinary field", async () => {
    expectProblem(await user.patch(await box(), { label: 'slip' }), 500, 'internal')
    expect(service.log.join()).toContain('`label` is not a serverSet field')
  })
})

test('inside an object every digit is kept, while a time field keeps milliseconds', async () => {
  const at = '2026-01-31T09:30:00.123999999Z'
  const exact = { count: 2 ** 60, price: '0.10000000000000000000000000001', at }
  const created = await db.write(user.id, (tx) => tx.boxes.create({ at, exact }))

  expect(created).toMatchObject({ at: '2026-01-31T09:30:00.123Z', exact })
  expect((await user.get(`/v1/boxes/${created.id}`)).body).toEqual(created)
})
