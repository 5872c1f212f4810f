import { expect, test } from 'vitest'
import { Type, defineResource, ref, users } from '../../index.ts'
import { asking } from '../support/boards.ts'
import { kept, startService } from '../support/service.ts'
import * as sharing from '../support/sharing.ts'
import { newStaff, newTeam } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

const ofTheClaim = { through: 'claimId' } as const
const legs = defineResource({
  name: 'legs',
  singular: 'Leg',
  ownedBy: 'team',
  fields: { claimId: ref(sharing.claims), place: Type.String({ default: '' }) },
  initial: 'planned',
  states: { planned: {}, booked: {} },
  access: { read: ofTheClaim, create: ofTheClaim, update: ofTheClaim },
}).transition('book', { from: 'planned', to: 'booked' })

const notices = defineResource({
  name: 'notices',
  singular: 'Notice',
  ownedBy: 'team',
  fields: { signer: ref(users) },
  access: { read: 'anyone', create: 'members' },
})

const service = kept(await startService({ resources: [...sharing.resources, legs, notices] }))
const team = await newTeam(service, { claimant: ['finance'], finance: ['finance'] })

const included = async (who, path: string) => (await who.get(path)).body.include

test('`_actions` follow each rule, its exceptions and the parent that it goes through', async () => {
  const claim = await team.claimant.create('claims', { purpose: 'A journey' })
  await team.claimant.create('legs', { claimId: claim.id })
  const include = { _actions: true, legs: { include: { _actions: true } } }
  const actions = async (who) => {
    const { _actions, legs } = await included(who, `/v1/claims/${claim.id}${asking({ include })}`)
    return [_actions, legs.items[0].include._actions]
  }

  expect(await actions(team.claimant)).toEqual([['submit'], ['book']])
  expect(await actions(team.admin)).toEqual([[], []])
  const { items } = (await team.claimant.get('/v1/legs?include=_actions&count=true')).body
  expect(items[0].include._actions).toEqual(['book'])
  await team.claimant.post(`/v1/claims/${claim.id}/submit`, {})
  expect(await actions(team.claimant)).toEqual([['reject'], []])
  expect(await actions(team.finance)).toEqual([['reject', 'approve'], []])
})

test("an assignee has their own actions on another user's record", async () => {
  const [author, reviewer] = [await service.user(), await service.user()]
  const post = await author.create('posts', { title: 'a' })
  await author.post(`/v1/posts/${post.id}/ask`, { reviewer: reviewer.id })
  await author.post(`/v1/posts/${post.id}/publish`, {})
  const other = await author.create('posts', { title: 'b' })
  await author.post(`/v1/posts/${other.id}/ask`, { reviewer: reviewer.id })

  const { items } = (await reviewer.get('/v1/posts?assigned=true&include=_actions')).body
  expect(items).toMatchObject([{ id: other.id, include: { _actions: ['publish'] } }])
})

test('each caller sees only the parents and children that they could read by themselves', async () => {
  const [staff, buyer, other] = [
    await newStaff(service),
    await service.user(),
    await service.user(),
  ]
  const good = await staff.create('goods', { sku: 'tea' })
  const path = `/v1/goods/${good.id}`
  await staff.post(`${path}/launch`, {})
  const purchase = await buyer.create('purchases', { goodId: good.id })
  const wish = await buyer.create('wishes', { goodId: good.id })
  const counts = async (who) => {
    const { purchases, wishes } = await included(who, `${path}?include=purchases,wishes`)
    return [purchases.items.length, wishes.items.length]
  }

  expect(await Promise.all([buyer, staff, other, service.anonymous].map(counts))).toEqual([
    [1, 1],
    [1, 0],
    [0, 0],
    [0, 0],
  ])
  expect(await included(service.anonymous, `${path}?include=_actions`)).toEqual({ _actions: [] })
  expect((await included(buyer, `/v1/wishes/${wish.id}?include=goodId`)).goodId.sku).toBe('tea')
  await service.database.sql(`update records.goods set state = 'planned'`)
  expect(await included(buyer, `/v1/purchases/${purchase.id}?include=goodId`)).toEqual({
    goodId: null,
  })
})

test('a visitor is told the names of the users that an open record holds', async () => {
  const { id, admin, staff } = await newTeam(service, { staff: ['staff'] })
  const notice = await staff.create('notices', { signer: admin.id })

  const include = await included(
    service.anonymous.within(id),
    `/v1/notices/${notice.id}?include=signer`,
  )
  expect(include).toEqual({ signer: { id: admin.id, name: admin.name } })
})

test("whoever reads few of a parent's children does not pay for the rest, nor does one who reads many", async () => {
  const [staff, few, many] = [await newStaff(service), await service.user(), await service.user()]
  const good = await staff.create('goods', { sku: 'rice' })
  await staff.post(`/v1/goods/${good.id}/launch`, {})
  const own = [
    await few.create('purchases', { goodId: good.id }),
    await few.create('purchases', { goodId: good.id }),
  ]
  await service.database.sql(
    `insert into records.purchases (id, owner, buyer, "goodId")
     select gen_random_uuid(), $1, $2, $3 from generate_series(1, 5000)`,
    [good.owner, many.id, good.id],
  )
  await service.database.sql('analyze')
  const path = `/v1/goods/${good.id}${asking({ include: { purchases: { limit: 3 } } })}`
  const read = async (who) => {
    let page
    const work = await workOf(
      service.database,
      async () => (page = (await included(who, path)).purchases),
    )
    return { page, rows: work.allRows }
  }

  const [ofFew, ofMany] = [await read(few), await read(many)]
  expect(ofFew.page).toEqual({ items: own.toReversed(), next: null })
  expect(ofFew.rows).toBeLessThan(100)
  expect(ofMany.page).toEqual((await many.get(`/v1/purchases?goodId=${good.id}&limit=3`)).body)
  expect(ofMany.rows).toBeLessThan(1200)
})
