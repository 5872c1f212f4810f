// Who can have which records grouped, and by which ways in.
import Fastify from 'fastify'
import { describe, expect, test } from 'vitest'
import { records } from '../../fastify.ts'
import { Type, can, defineResource, defineRoute, openDatabase, visitor } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { api, expectInvalid, expectProblem } from '../support/http.ts'
import { readDocument } from '../support/openapi.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import * as sharing from '../support/sharing.ts'
import { newStaff, newTeam } from '../support/teams.ts'
import { sales, seller } from './sales.ts'

const reports = defineResource({
  name: 'reports',
  singular: 'Report',
  fields: { by: Type.String(), max: Type.Integer() },
  initial: 'raw',
  states: { raw: {}, groups: {} },
}).transition('group', { from: 'raw', to: 'groups' })

const get = (path, operationId, needs, handle) =>
  defineRoute({
    method: 'GET',
    path,
    operationId,
    summary: 'A route',
    needs,
    response: Type.Unknown(),
    handle,
  })

const routes = [
  get('/v1/tips/aggregate', 'aggregateReports', [], async () => 'mine'),
  get('/v1/wished', 'countWishes', [can(sharing.wishes, 'read')], (tx) => tx.wishes.aggregate()),
  get('/v1/wished-tea', 'countTea', [can(sharing.wishes, 'read')], (tx) =>
    tx.wishes.aggregate({ where: { goodId: { _is: { sku: 'tea' } } } }),
  ),
]

const resources = [...sharing.resources, sales, reports]
const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, routes, migrations }))
const { url } = service.database
const db = kept(await openDatabase({ url, resources, migrations }))

const staff = await newStaff(service)
const tea = await staff.create('goods', { sku: 'tea', stock: 3 })
await staff.post(`/v1/goods/${tea.id}/launch`)
await staff.create('goods', { sku: 'unannounced', stock: 100 })
const LISTED = {
  groups: [{ by: {}, count: 1, sum: { stock: 3 }, max: { sku: 'tea' } }],
  more: false,
}
const OF_GOODS = '/v1/goods/aggregate?sum=stock&max=sku'

async function valuesOf(caller, resource: string, field: string, query = '') {
  const { body } = await caller.get(`/v1/${resource}/aggregate?by=${field}&${query}`)
  return body.groups.map(({ by }) => by[field])
}

describe('the records that are grouped', () => {
  test('are, for a visitor, only those open to anyone', async () => {
    expect((await service.anonymous.get(OF_GOODS)).body).toEqual(LISTED)
    expect(
      await db.read(visitor, (tx) => tx.goods.aggregate({ sum: ['stock'], max: ['sku'] })),
    ).toEqual(LISTED)
    expect(await valuesOf(staff, 'goods', 'sku')).toEqual(['tea', 'unannounced'])
    expectProblem(await service.anonymous.get('/v1/sales/aggregate'), 401, 'unauthenticated')
  })

  test('are, for a member, those that the rules let them read', async () => {
    const team = await newTeam(service, { first: [], second: [], finance: ['finance'] })
    const taxi = await team.first.create('claims', { purpose: 'Taxi' })
    await team.first.post(`/v1/claims/${taxi.id}/submit`)
    await team.first.create('claims', {
      purpose: 'Lunch',
      watchers: [team.first.id, team.second.id],
    })
    await team.second.create('claims', { purpose: 'Hotel' })
    const purposes = (who: string) => valuesOf(team[who], 'claims', 'purpose')

    expect(await purposes('first')).toEqual(['Lunch', 'Taxi'])
    expect(await purposes('second')).toEqual(['Hotel', 'Lunch'])
    expect(await purposes('finance')).toEqual(['Taxi'])
    expect(await purposes('admin')).toEqual(['Hotel', 'Lunch', 'Taxi'])
    expect((await team.first.get('/v1/claims/aggregate')).body.groups).toEqual([
      { by: {}, count: 2 },
    ])
    expectProblem(await team.first.alone.get('/v1/claims/aggregate'), 400, 'invalid_request')
  })

  test('are those assigned to the caller, if asked', async () => {
    const [author, reviewer] = [await service.user(), await service.user()]
    const { id } = await author.create('posts', { title: 'Theirs' })
    await author.post(`/v1/posts/${id}/ask`, { reviewer: reviewer.id })
    await reviewer.create('posts', { title: 'Mine' })
    expect(await valuesOf(reviewer, 'posts', 'title')).toEqual(['Mine'])
    expect(await valuesOf(reviewer, 'posts', 'title', 'assigned=true')).toEqual(['Theirs'])
  })

  test('need their read scope or capability, and so do those that a filter goes through', async () => {
    const user = await service.user()
    await user.create('wishes', { goodId: tea.id })
    const narrow = await user.scoped('wishes:read')
    const throughGoods = '/v1/wishes/aggregate?where={"goodId":{"_is":{"sku":"tea"}}}'
    expect((await user.get(throughGoods)).body.groups[0].count).toBe(1)
    expect((await narrow.get('/v1/wished')).body.groups[0].count).toBe(1)
    for (const path of [throughGoods, '/v1/sales/aggregate', '/v1/wished-tea'])
      expectProblem(await narrow.get(path), 403, 'forbidden')
  })
})

test('a write transaction sees its own changes, however many', async () => {
  const { id: user } = await service.user()
  const { groups } = await db.write(user, async (tx) => {
    const { id } = await tx.sales.create({})
    for (let cents = 1; cents <= 40; cents++) await tx.sales.update(id, { cents })
    return tx.sales.aggregate({ sum: ['cents'] })
  })
  expect(groups).toEqual([{ by: {}, count: 1, sum: { cents: 40 } }])
})

test.each([{ by: 'title' }, { sum: [1] }, { min: new Array(1) }, { timeZone: 1 }, { limit: 0 }])(
  'the library refuses %j',
  async (options) => {
    const { id } = await service.user()
    await expect(db.read(id, (tx) => tx.sales.aggregate(options))).rejects.toMatchObject({
      code: 'invalid_request',
      members: { errors: [{ pointer: `/${Object.keys(options)[0]}` }] },
    })
  },
)

test('the plugin serves groups', async () => {
  const app = Fastify()
  await using _ = { [Symbol.asyncDispose]: () => app.close() }
  await app.register(records({ url, resources, migrations, authenticate: () => undefined }))
  const address = await app.listen({ host: '127.0.0.1', port: 0 })
  expect((await api(address).get(OF_GOODS)).body).toEqual(LISTED)
})

test('groups take one round trip', async () => {
  await using proxy = await startProxy(url)
  await using instance = await startInstance(proxy.url, { resources, migrations })
  const path = `${OF_GOODS}&by=created:day&timeZone=Europe/Berlin`
  await instance.anonymous.get(path)
  proxy.sent.length = 0
  expect((await instance.anonymous.get(path)).status).toBe(200)
  const trips = proxy.sent.filter((trip) => !trip.includes('pg_current_wal'))
  expect(trips).toHaveLength(1)
})

describe("a user's own", () => {
  test('route keeps its path', async () => {
    expect((await staff.get('/v1/tips/aggregate')).body).toBe('mine')
  })

  test('field keeps its name, and the control takes a _', async () => {
    const user = await service.user()
    await user.create('reports', { by: 'sales', max: 1 })
    await user.create('reports', { by: 'stores', max: 2 })
    expect((await user.get('/v1/reports/aggregate?by=sales&_by=by&_max=max')).body.groups).toEqual([
      { by: { by: 'sales' }, count: 1, max: { max: 1 } },
    ])
    expectInvalid(await user.get('/v1/reports/aggregate?max=version'), '/max')
  })
})

describe('the OpenAPI document', async () => {
  const { operations, faultsOf } = readDocument((await service.anonymous.get('/openapi.json')).body)
  const operationOf = (name: string) =>
    operations.find(({ path, method }) => path === `/v1/${name}/aggregate` && method === 'GET')
  const schemaOf = (name: string) =>
    operationOf(name).responses[200].content['application/json'].schema

  test('describes the groups that are sent', async () => {
    const me = await seller(
      service,
      { cents: 1, price: '1.5', tags: ['a'], size: 'small' },
      { cents: 2, tags: ['a'] },
    )
    for (const query of [
      'by=tags,due:week,stateData.tip&avg=cents,price,weight&sum=cents,price',
      'by=size,created:day&min=title,size&max=soldAt',
    ]) {
      const { body } = await me.ask(query)
      expect(faultsOf(schemaOf('sales'), body)).toBeNull()
    }
    const wrong = { groups: [{ by: {}, count: 1, sum: { price: 1.5 } }], more: false }
    expect(faultsOf(schemaOf('sales'), wrong)).toContain('price')
  })

  test("leaves a user's names to them", () => {
    expect(operationOf('sales').operationId).toBe('aggregateSales')
    expect(operationOf('reports').operationId).toBe('_aggregateReports')
    expect(schemaOf('reports').$ref).toMatch(/\/_ReportGroups$/)
  })
})
