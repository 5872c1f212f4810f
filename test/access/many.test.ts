import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { Type, can, defineResource, defineRoute, ref } from '../../index.ts'
import { expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { claims, goods, posts, resources } from '../support/sharing.ts'
import { newStaff, newTeam } from '../support/teams.ts'

const heard = []

const stocks = defineResource({
  name: 'stocks',
  singular: 'Stock',
  ownedBy: ['user', 'team'],
  fields: { goodId: ref(goods, { onDelete: 'cascade' }) },
  initial: 'free',
  states: { free: {}, reserved: {} },
  deletable: ['free'],
})
  .transition('reserve', { from: 'free', to: 'reserved' })
  .after('delete', { run: (_tx, { owner }, { actor }) => heard.push({ owner, actor }) })

/** A post is a user's or a team's, and each of these can only be one of the two. */
const [pins, stars] = Object.entries({ Pin: 'team', Star: 'user' }).map(([singular, ownedBy]) =>
  defineResource({
    name: `${singular.toLowerCase()}s`,
    singular,
    ownedBy,
    fields: { postId: ref(posts, { onDelete: 'cascade' }) },
  }),
)

const counting = (resource, more = {}) =>
  defineRoute({
    method: 'GET',
    path: `/v1/counts/${resource.name}`,
    operationId: `count${resource.name}`,
    summary: 'How many',
    needs: [can(resource, 'read')],
    response: Type.Unknown(),
    handle: async (tx, { userId, teamId }) => ({
      count: await tx[resource.name].count(),
      userId,
      teamId,
    }),
    ...more,
  })

const service = kept(
  await startService({
    resources: [...resources, stocks, pins, stars],
    routes: [counting(claims), counting(goods, { access: 'anyone' })],
  }),
)
const office = () => newTeam(service, { claimant: [], other: [], finance: ['finance'] })
const upload = (caller, resource, rows) =>
  caller.post(`/v1/${resource}/import`, JSON.stringify(rows))

async function listedGood(staff) {
  const { id } = await staff.create('goods', { sku: randomUUID() })
  await staff.post(`/v1/goods/${id}/launch`)
  return id
}

describe('an import', () => {
  test('names its caller as the creator, whoever the file names, and an export holds what they can read', async () => {
    const { claimant, other } = await office()
    await claimant.create('claims', { purpose: 'Train', watchers: [other.id] })
    await claimant.create('claims', { purpose: 'Hotel' })
    const file = (await other.get('/v1/claims/export?format=csv')).text
    expect(file).toContain('Train')
    expect(file).not.toContain('Hotel')

    const elsewhere = await office()
    expect((await elsewhere.other.post('/v1/claims/import?format=csv', file)).body).toMatchObject({
      created: 1,
    })
    expect(await elsewhere.other.all('/v1/claims')).toMatchObject([
      { owner: elsewhere.id, claimant: elsewhere.other.id, watchers: [other.id] },
    ])
  })

  test('holds each row to the rules, and stores the others', async () => {
    const { claimant, other } = await office()
    const [open, closed] = [
      await claimant.create('claims', { purpose: '' }),
      await claimant.create('claims', { purpose: '' }),
    ]
    await claimant.post(`/v1/claims/${closed.id}/submit`)
    const hidden = await other.create('claims', { purpose: '' })

    const rows = [open, closed, hidden, open].map(({ id }) => ({ claimId: id }))
    expect((await upload(claimant, 'receipts', rows)).body).toMatchObject({
      created: 2,
      failed: [
        { row: 2, code: 'forbidden' },
        { row: 3, code: 'unknown_reference' },
      ],
    })
    const watched = [[other.id], [other.id, randomUUID()]].map((watchers) => ({
      purpose: '',
      watchers,
    }))
    expect((await upload(claimant, 'claims', watched)).body).toMatchObject({
      created: 1,
      failed: [{ row: 2, code: 'unknown_reference' }],
    })
  })

  test('is refused whole where its caller could create nothing', async () => {
    const user = await service.user()
    expectProblem(await upload(user, 'goods', [{ sku: 'a' }]), 403, 'forbidden')
    const { id } = await newTeam(service)
    expectProblem(await upload(user.within(id), 'posts', [{ title: 'a' }]), 404, 'not_found')
    expect((await upload(user, 'tips', [{ text: 'Unread' }])).body.created).toBe(1)
  })

  test("runs each row's hooks with the service's authority", async () => {
    const goodId = await listedGood(await newStaff(service))
    const buyer = await service.user()
    const report = await upload(buyer, 'purchases', Array(12).fill({ goodId }))
    expect(report.body).toMatchObject({
      created: 10,
      failed: [{ code: 'refused' }, { code: 'refused' }],
    })
    expect((await buyer.get(`/v1/goods/${goodId}`)).body.stock).toBe(0)
  })
})

describe('a batch', () => {
  test("reaches the team's, the service's and the caller's own records, each by its rules", async () => {
    const goodId = await listedGood(await newStaff(service))
    const { id, claimant } = await office()
    const operations = [
      { resource: 'claims', op: 'create', as: 'claim', body: { purpose: 'Train' } },
      { resource: 'receipts', op: 'create', body: { claimId: { $ref: 'claim' } } },
      { resource: 'wishes', op: 'create', body: { goodId } },
      { resource: 'claims', op: 'submit', id: { $ref: 'claim' } },
    ]
    const late = await claimant.post('/v1/batch', { operations: [...operations, operations[1]] })
    expectProblem(late, 403, 'forbidden', { operation: 4 })
    expect(await claimant.all('/v1/claims')).toEqual([])

    const { results } = (await claimant.post('/v1/batch', { operations })).body
    expect(results.map(({ owner }) => owner)).toEqual([id, id, claimant.id, id])
    expectProblem(await claimant.alone.post('/v1/batch', { operations }), 400, 'invalid_request')
  })

  test('can change one record very often, and still take it out of sight at once', async () => {
    const { claimant, finance } = await office()
    const { id } = await claimant.create('claims', { purpose: '' })
    const edits = Array.from({ length: 40 }, (_, n) => ({
      resource: 'claims',
      op: 'update',
      id,
      body: { purpose: `${n}` },
    }))
    const submit = { resource: 'claims', op: 'submit', id }
    const receipt = { resource: 'receipts', op: 'create', body: { claimId: id } }
    expectProblem(
      await claimant.post('/v1/batch', { operations: [...edits, submit, receipt] }),
      403,
      'forbidden',
      { operation: 41 },
    )

    await claimant.post('/v1/batch', { operations: [...edits, submit] })
    expect((await finance.get(`/v1/claims/${id}`)).body).toMatchObject({
      purpose: '39',
      version: 42,
    })
  })
})

test('an idempotency key is bound to the team, and a former member gets no replay', async () => {
  const [one, two] = [await office(), await office()]
  await two.admin.put(`/v1/teams/${two.id}/members/${one.claimant.id}`, { roles: [] })
  const send = (caller) => caller.post('/v1/claims', { purpose: '' }, { 'idempotency-key': 'once' })
  const first = await send(one.claimant)
  expect((await send(one.claimant)).body).toEqual(first.body)
  expectProblem(await send(one.claimant.within(two.id)), 422, 'idempotency_key_reused')

  await one.admin.delete(`/v1/teams/${one.id}/members/${one.claimant.id}`)
  expectProblem(await send(one.claimant), 404, 'not_found')
})

test('a cascade passes over resources of which its owner can have none', async () => {
  const { editor } = await newTeam(service, { editor: ['staff', 'admin'] })
  for (const [caller, resource] of [
    [editor, 'pins'],
    [editor.alone, 'stars'],
  ]) {
    const { id } = await caller.create('posts', { title: 'Brief' })
    await caller.create(resource, { postId: id })
    expect((await caller.delete(`/v1/posts/${id}`)).status).toBe(204)
    expect(await caller.all(`/v1/${resource}`)).toEqual([])
  }
})

describe("deleting one of the service's records", () => {
  test('cascades to the records of each user and team, and runs their hooks', async () => {
    const staff = await newStaff(service)
    const [goodId, otherId] = [await listedGood(staff), await listedGood(staff)]
    const { id: team, admin } = await newTeam(service)
    const user = await service.user()
    for (const caller of [admin, user]) {
      await upload(caller, 'stocks', [...Array(60).fill({ goodId }), { goodId: otherId }])
      await caller.create('wishes', { goodId })
    }

    heard.length = 0
    expect((await staff.delete(`/v1/goods/${goodId}`)).status).toBe(204)
    for (const caller of [admin, user]) {
      expect(await caller.all('/v1/stocks')).toMatchObject([{ goodId: otherId }])
      expect(await caller.all('/v1/wishes')).toEqual([])
    }
    for (const owner of [team, user.id]) {
      expect(heard.filter((each) => each.owner === owner)).toEqual(
        Array(60).fill({ owner, actor: staff.id }),
      )
    }
    expect((await user.get('/v1/events?type=wishes.deleted')).body.items).toHaveLength(1)
  })

  test('is refused by one that restricts it, or whose state keeps it', async () => {
    const staff = await newStaff(service)
    const [bought, reserved] = [await listedGood(staff), await listedGood(staff)]
    const user = await service.user()
    await user.create('purchases', { goodId: bought })
    await user.create('wishes', { goodId: reserved })
    await user.post(`/v1/stocks/${(await user.create('stocks', { goodId: reserved })).id}/reserve`)

    expectProblem(await staff.delete(`/v1/goods/${bought}`), 409, 'still_referenced')
    expectProblem(await staff.delete(`/v1/goods/${reserved}`), 409, 'not_editable')
    expect(await user.all('/v1/wishes')).toHaveLength(1)
  })

  test('is refused by name where it would reach too many owners', async () => {
    const staff = await newStaff(service)
    const goodId = await listedGood(staff)
    await service.database.sql(
      'insert into records.wishes (id, owner, "goodId") select gen_random_uuid(), gen_random_uuid(), $1 from generate_series(0, 1000)',
      [goodId],
    )
    expectProblem(await staff.delete(`/v1/goods/${goodId}`), 413, 'too_large', {
      detail: expect.stringContaining('1000 users and teams'),
    })
  })
})

describe('a custom route', () => {
  test("holds its caller's authority", async () => {
    const { id, claimant, other } = await office()
    await claimant.create('claims', { purpose: '' })
    expect((await claimant.get('/v1/counts/claims')).body).toEqual({
      count: 1,
      userId: claimant.id,
      teamId: id,
    })
    expect((await other.get('/v1/counts/claims')).body.count).toBe(0)
    expectProblem(await other.alone.get('/v1/counts/claims'), 400, 'invalid_request')
    expectProblem(
      await service.anonymous.within(id).get('/v1/counts/claims'),
      401,
      'unauthenticated',
    )
  })

  test('can be open to visitors, and is told of no team that its caller is not in', async () => {
    const staff = await newStaff(service)
    await staff.create('goods', { sku: randomUUID() })
    const count = (await staff.all('/v1/goods?state=listed')).length
    expect((await service.anonymous.get('/v1/counts/goods')).body).toEqual({ count })

    const { id } = await newTeam(service)
    const { body } = await staff.within(id).get('/v1/counts/goods')
    expect(body.count).toBeGreaterThan(count)
    expect(body).not.toHaveProperty('teamId')
  })
})
