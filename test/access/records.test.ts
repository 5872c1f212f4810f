import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { newStaff, newTeam, setRoles } from '../support/teams.ts'

const service = kept(await startService({ resources }))
const office = () => newTeam(service, { claimant: [], other: [], finance: ['finance'] })
const idsOf = async (caller, path) => (await caller.all(path)).map(({ id }) => id)

async function claimBy(claimant, ...actions) {
  const { id } = await claimant.create('claims', { purpose: 'Train' })
  for (const action of actions) await claimant.post(`/v1/claims/${id}/${action}`)
  return { id, path: `/v1/claims/${id}` }
}

describe("a team's records", () => {
  test('belong to the team, and name their creator for good', async () => {
    const { id, claimant, other } = await office()
    const claim = await claimant.create('claims', { purpose: 'Train' })
    expect(claim).toMatchObject({ owner: id, claimant: claimant.id })

    const path = `/v1/claims/${claim.id}`
    expectInvalid(
      await claimant.post('/v1/claims', { purpose: '', claimant: other.id }),
      '/claimant',
    )
    expectInvalid(await claimant.patch(path, { claimant: other.id }), '/claimant')
    const replaced = await claimant.put(path, { ...claim, claimant: other.id })
    expect(replaced.body).toMatchObject({ claimant: claimant.id, version: 2 })
  })

  test('need the header, and a team that one is not in looks like none', async () => {
    const { id, claimant } = await office()
    const { path } = await claimBy(claimant)
    const stranger = await service.user()

    expectInvalid(await claimant.alone.get(path), '/Team')
    expectInvalid(await claimant.within('ours').get(path), '/Team')
    for (const team of [id, randomUUID(), claimant.id, 'service']) {
      const outside = stranger.within(team)
      expectProblem(await outside.get(path), 404, 'not_found')
      expectProblem(await outside.get('/v1/claims'), 404, 'not_found')
      expectProblem(await outside.post('/v1/claims', { purpose: '' }), 404, 'not_found')
    }
  })

  test('are seen by a role only in its states, and then cannot be changed by it', async () => {
    const { claimant, finance, other, admin } = await office()
    const { id, path } = await claimBy(claimant)
    expectProblem(await finance.get(path), 404, 'not_found')
    expectProblem(await finance.patch(path, { purpose: 'x' }), 404, 'not_found')
    expectProblem(await finance.post(`${path}/approve`), 404, 'not_found')
    expect(await idsOf(finance, '/v1/claims')).toEqual([])
    expectProblem(await admin.patch(path, { purpose: 'x' }), 403, 'forbidden')

    await claimant.post(`${path}/submit`)
    expect(await idsOf(finance, '/v1/claims?q=train')).toEqual([id])
    expect(await idsOf(other, '/v1/claims?q=train')).toEqual([])
    expectProblem(await finance.patch(path, { purpose: 'x' }), 403, 'forbidden')
    expectProblem(await finance.delete(path), 403, 'forbidden')
    expectProblem(await claimant.patch(path, { purpose: 'x' }), 409, 'not_editable')
    expectProblem(await claimant.delete(path), 409, 'not_editable')
  })

  test('move by the rule of each action, which may take them out of sight', async () => {
    const { id, claimant, finance } = await office()
    await setRoles(service, id, claimant, ['finance'])
    const { path } = await claimBy(claimant, 'submit')

    expectProblem(await claimant.post(`${path}/approve`), 403, 'forbidden', {
      detail: 'Only the role finance (but not the user in claimant) can approve.',
    })
    expectProblem(await finance.post(`${path}/expire`), 403, 'forbidden')
    expectProblem(await claimant.post(`${path}/submit`), 409, 'illegal_transition', {
      allowed: ['reject'],
    })
    expect((await finance.post(`${path}/reject`)).body.state).toBe('draft')
    expectProblem(await finance.get(path), 404, 'not_found')

    await claimant.post(`${path}/submit`)
    const answers = await times(20, () => finance.post(`${path}/approve`))
    expect(tally(answers)).toEqual({ 200: 1, 409: 19 })
    expect((await claimant.get(path)).body.stateData).toEqual({ approver: finance.id })
  })

  test('are read by a list of users, but only by those of them in the team', async () => {
    const { id, claimant, other } = await office()
    const stranger = await service.user()
    const claim = await claimant.create('claims', {
      purpose: '',
      watchers: [other.id, stranger.id],
    })
    const path = `/v1/claims/${claim.id}`

    expect(await idsOf(other, '/v1/claims')).toEqual([claim.id])
    expectProblem(await stranger.within(id).get(path), 404, 'not_found')
    const watchers = [other.id, randomUUID()]
    expectProblem(await claimant.patch(path, { watchers }), 422, 'unknown_reference')
    expectProblem(
      await claimant.post('/v1/claims', { purpose: '', watchers }),
      422,
      'unknown_reference',
    )
    await claimant.patch(path, { watchers: [] })
    expectProblem(await other.get(path), 404, 'not_found')
  })
})

describe('a rule that goes through a parent', () => {
  test('lets its readers read, and its editors write while it can be edited', async () => {
    const { claimant, finance, admin } = await office()
    const claim = await claimBy(claimant)
    const body = { claimId: claim.id }
    const path = `/v1/receipts/${(await claimant.create('receipts', body)).id}`

    expectProblem(await finance.get(path), 404, 'not_found')
    expectProblem(await finance.post('/v1/receipts', body), 422, 'unknown_reference')
    expectProblem(await admin.post('/v1/receipts', body), 403, 'forbidden')
    expect((await claimant.patch(path, { note: 'Return' })).status).toBe(200)

    await claimant.post(`${claim.path}/submit`)
    expect((await finance.all('/v1/receipts')).map(({ note }) => note)).toEqual(['Return'])
    expectProblem(await claimant.post('/v1/receipts', body), 403, 'forbidden')
    expectProblem(await claimant.patch(path, { note: '' }), 403, 'forbidden')
    expectProblem(await claimant.delete(path), 403, 'forbidden')
  })

  test('is asked of the parent that a record moves to', async () => {
    const { claimant, other } = await office()
    const [from, to, closed] = [
      await claimBy(claimant),
      await claimBy(claimant),
      await claimBy(claimant, 'submit'),
    ]
    const path = `/v1/receipts/${(await claimant.create('receipts', { claimId: from.id })).id}`

    expectProblem(await claimant.patch(path, { claimId: closed.id }), 403, 'forbidden')
    const hidden = await claimBy(other)
    expectProblem(await claimant.patch(path, { claimId: hidden.id }), 422, 'unknown_reference')
    expect((await claimant.patch(path, { claimId: to.id })).body.claimId).toBe(to.id)
    expect((await claimant.delete(to.path)).status).toBe(204)
    expect(await claimant.all('/v1/receipts')).toEqual([])
  })

  test('waits for a parent that is on the move, and is then refused', async () => {
    const { id, claimant } = await office()
    const claim = await claimBy(claimant)
    const standing = { actor: claimant.id, user: claimant.id, team: id }
    const moving = service.engine.begin('write', {
      ...standing,
      titles: ['team.anyone', 'team.members'],
    })
    const claims = service.engine.tables.get('claims')
    const { storeFor } = await import('../../db/store/methods.ts')
    await storeFor(moving.session, claims).submit({ id: claim.id, version: 1 })

    const late = claimant.post('/v1/receipts', { claimId: claim.id })
    await service.database.untilBlocked()
    await moving.commit()
    expectProblem(await late, 403, 'forbidden')
  })
})

describe('records of a user or a team', () => {
  test("are the user's own without a team, and no rule binds or opens them", async () => {
    const { admin } = await newTeam(service)
    const { id, owner } = await admin.alone.create('posts', { title: 'Mine' })
    expect(owner).toBe(admin.id)
    expect((await admin.alone.post(`/v1/posts/${id}/publish`)).status).toBe(200)

    expect(await idsOf(admin, '/v1/posts')).toEqual([])
    expectProblem(await admin.post('/v1/posts', { title: 'Ours' }), 403, 'forbidden')
    for (const caller of [service.anonymous, await service.user()]) {
      expect(await caller.within(admin.id).all('/v1/posts')).toEqual([])
      expectProblem(await caller.within(admin.id).get(`/v1/posts/${id}`), 404, 'not_found')
    }
    expectProblem(await service.anonymous.get('/v1/posts'), 401, 'unauthenticated')
  })

  test('reach past a team only in a state that is open to anyone', async () => {
    const { id: team, writer } = await newTeam(service, { writer: ['staff'] })
    const stranger = await service.user()
    const { id } = await writer.create('posts', { title: 'Ours' })
    const path = `/v1/posts/${id}`
    await writer.post(`${path}/ask`, { reviewer: stranger.id })
    for (const caller of [stranger, stranger.within(team)]) {
      expectProblem(await caller.get(path), 404, 'not_found')
      expectProblem(await caller.post(`${path}/publish`), 404, 'not_found')
      expect(await caller.all('/v1/posts?assigned=true')).toEqual([])
    }

    await setRoles(service, team, stranger, [])
    expect(await idsOf(stranger.within(team), '/v1/posts?assigned=true')).toEqual([id])
    expect((await stranger.within(team).post(`${path}/publish`)).status).toBe(200)
    const outsider = (await service.user()).within(team)
    expect(await idsOf(outsider, '/v1/posts')).toEqual([id])
    expect(await idsOf(service.anonymous.within(team), '/v1/posts')).toEqual([id])
    expectProblem(await outsider.patch(path, { title: '' }), 403, 'forbidden')
    expectProblem(await outsider.post('/v1/posts', { title: '' }), 404, 'not_found')
  })
})

describe("the service's records", () => {
  async function good(staff, isListed = true, stock = 10) {
    const { id } = await staff.create('goods', { sku: randomUUID(), stock })
    if (isListed) await staff.post(`/v1/goods/${id}/launch`)
    return id
  }

  test('are one set for everybody, of which a visitor reads what is open', async () => {
    const [one, two] = [await newStaff(service), await newStaff(service)]
    const { id, sku } = await one.create('goods', { sku: randomUUID() })
    expectProblem(await two.post('/v1/goods', { sku }), 409, 'already_exists')
    expectProblem(await service.anonymous.get(`/v1/goods/${id}`), 404, 'not_found')

    await two.post(`/v1/goods/${id}/launch`)
    expect((await service.anonymous.get(`/v1/goods/${id}`)).body.sku).toBe(sku)
    for (const path of ['purchases', 'events', 'goods/export', `goods/${id}/history`]) {
      expectProblem(await service.anonymous.get(`/v1/${path}`), 401, 'unauthenticated')
    }
    expectProblem(await service.anonymous.post('/v1/goods', { sku }), 401, 'unauthenticated')
    expectProblem(await service.as({ token: 'tsr_bad' }).get('/v1/goods'), 401, 'unauthenticated')
  })

  test("are changed by a hook with the service's authority, and never by its caller", async () => {
    const goodId = await good(await newStaff(service), true, 1)
    const buyer = await service.user()
    expectProblem(await buyer.patch(`/v1/goods/${goodId}`, { stock: 5 }), 403, 'forbidden')
    expect(await buyer.create('purchases', { goodId })).toMatchObject({ buyer: buyer.id })
    expect((await buyer.get(`/v1/goods/${goodId}`)).body.stock).toBe(0)
    expectProblem(await buyer.post('/v1/purchases', { goodId }), 409, 'refused')
  })

  test("can be referred to by a user's own, if that user may read them", async () => {
    const staff = await newStaff(service)
    const user = await service.user()
    const [listed, planned] = [await good(staff), await good(staff, false)]
    const wish = await user.create('wishes', { goodId: listed })
    expectProblem(await user.post('/v1/wishes', { goodId: planned }), 422, 'unknown_reference')
    expectProblem(
      await user.patch(`/v1/wishes/${wish.id}`, { goodId: planned }),
      422,
      'unknown_reference',
    )
    expect(await staff.all('/v1/wishes')).toEqual([])
  })

  test('can be created by someone who may not read them', async () => {
    const user = await service.user()
    const { id } = await user.create('tips', { text: 'Open later' })
    expectProblem(await user.get(`/v1/tips/${id}`), 404, 'not_found')
    expect((await (await newStaff(service)).get(`/v1/tips/${id}`)).body.text).toBe('Open later')
  })
})
