import { describe, expect, test } from 'vitest'
import {
  Type,
  can,
  defineResource,
  defineRoute,
  openDatabase,
  ref,
  users,
  writeOnly,
} from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectInvalid, expectProblem, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import * as sharing from '../support/sharing.ts'
import { newStaff, newTeam } from '../support/teams.ts'

const shelves = defineResource({
  name: 'shelves',
  singular: 'Shelf',
  fields: {
    name: Type.String(),
    height: Type.Optional(Type.Integer()),
    within: Type.Optional(ref({ name: 'shelves' })),
    keeper: Type.Optional(ref(users)),
  },
})
const jars = defineResource({
  name: 'jars',
  singular: 'Jar',
  fields: {
    name: Type.String(),
    shelfId: Type.Optional(ref(shelves)),
    hiddenOn: writeOnly(Type.Optional(ref(shelves))),
  },
  initial: 'empty',
  states: {
    empty: {},
    full: { grams: Type.Integer(), mark: Type.Boolean() },
    opened: { grams: Type.Number(), mark: Type.String() },
  },
})
  .transition('fill', {
    from: 'empty',
    to: 'full',
    input: { grams: Type.Integer() },
    apply: (_jar, { grams }) => ({ state: 'full', stateData: { grams, mark: true } }),
  })
  .transition('open', {
    from: 'full',
    to: 'opened',
    apply: ({ stateData }) => ({
      state: 'opened',
      stateData: { grams: stateData.grams / 2, mark: '' },
    }),
  })
// Its fields have the names of controls, and it refers to a shelf twice.
const moves = defineResource({
  name: 'moves',
  singular: 'Move',
  fields: { where: Type.String(), offset: Type.Integer(), from: ref(shelves), to: ref(shelves) },
})
const stocked = (path, needs) =>
  defineRoute({
    method: 'GET',
    path,
    operationId: path.slice(1),
    summary: 'Counts the shelves that have a jar',
    needs,
    query: { limit: Type.Optional(Type.Integer()) },
    response: Type.Integer(),
    handle: (tx) => tx.shelves.count({ where: { jars: { _some: {} } } }),
  })
const routes = [
  stocked('/granted', [can(shelves, 'read'), can(jars, 'read')]),
  stocked('/ungranted', [can(shelves, 'read')]),
]
const resources = [shelves, jars, moves, ...sharing.resources]
const service = kept(await startService({ resources, routes }))
const db = kept(
  await openDatabase({ url: service.database.url, resources, migrations: migrationsOf(resources) }),
)

const user = await service.user()
const top = await user.create('shelves', { name: 'top', height: 3 })
const low = await user.create('shelves', { name: 'low', height: 1, within: top.id })
await user.create('shelves', { name: 'bare' })
for (const [name, shelfId, grams] of [
  ['jam', top.id, 9],
  ['tea', top.id, 10],
  ['rice', low.id],
  ['salt'],
]) {
  const { id } = await user.create('jars', { name, shelfId })
  if (grams) await user.post(`/v1/jars/${id}/fill`, { grams })
  if (name === 'jam') await user.post(`/v1/jars/${id}/open`)
}
await user.create('moves', { where: 'up', offset: 7, from: low.id, to: top.id })

const pathOf = (resource, where) =>
  `/v1/${resource}?_where=${encodeURIComponent(JSON.stringify(where))}`
const namesAt = async (path, caller = user) =>
  (await caller.all(path)).map(({ name }) => name).join(' ')
const nested = (depth) => (depth ? { _not: nested(depth - 1) } : { name: 'top' })

describe('where', () => {
  test.each([
    ['shelves', { _or: [{ name: 'bare' }, { height: { gt: 1 } }] }, 'bare top'],
    ['shelves', { _and: [{ height: { gt: 0 } }, { height: { lt: 2 } }] }, 'low'],
    ['shelves', { _not: { height: { gt: 1 } } }, 'bare low'],
    ['shelves', { _not: { _not: { height: { gt: 1 } } } }, 'top'],
    ['shelves', { _or: [] }, ''],
    ['shelves', { _and: [] }, 'bare low top'],
    ['shelves', { jars: { _some: {} } }, 'low top'],
    ['shelves', { jars: { _none: { state: 'empty' } } }, 'bare top'],
    ['shelves', { jars: { _some: { name: 'jam', state: 'full' } } }, ''],
    ['shelves', { within: { _is: { name: 'top' } } }, 'low'],
    ['shelves', { shelves: { _some: { name: 'low' } } }, 'top'],
    ['shelves', { 'moves.to': { _some: { where: 'up' } } }, 'top'],
    ['jars', { _not: { shelfId: { _is: { name: 'top' } } } }, 'rice salt'],
    [
      'jars',
      { shelfId: { _is: { within: { _is: { jars: { _some: { name: 'tea' } } } } } } },
      'rice',
    ],
    ['jars', { 'stateData.grams': { gt: 4 } }, 'jam tea'],
    ['jars', { 'stateData.grams': { null: true } }, 'rice salt'],
  ])('%s with %j are "%s"', async (resource, where, names) => {
    expect(await namesAt(`${pathOf(resource, where)}&sort=name&limit=1`)).toBe(names)
    const { items } = await db.read(user.id, (tx) => tx[resource].list({ where, sort: ['name'] }))
    expect(items.map(({ name }) => name).join(' ')).toBe(names)
  })

  test.each([
    [{ _or: {} }, '/_or', 'must be a list'],
    [{ _or: [false] }, '/_or.0', 'must be a plain object'],
    [{ jars: { _some: null } }, '/jars._some', 'must be a plain object'],
    [{ jars: { _is: {} } }, '/jars', 'Use _some or _none'],
    [{ within: { _some: {} } }, '/within', 'Use _is'],
    [{ keeper: { _is: {} } }, '/keeper', 'only by id'],
    [{ moves: { _some: {} } }, '/moves', 'Use within, keeper, shelves, jars, moves.from, moves.to'],
    [{ 'jars.hiddenOn': { _some: {} } }, '/jars.hiddenOn', 'is not a relation'],
    [{ jars: { _some: { hiddenOn: { null: true } } } }, '/hiddenOn.null', 'readable field'],
    [{ jars: { _some: { 'stateData.mark': true } } }, '/stateData.mark', 'different kinds'],
    [nested(9), '/where', 'at most 8 deep'],
    [{ _or: Array(51).fill({}) }, '/where', 'at most 50 filters'],
    [{ _or: Array(11).fill({ jars: { _some: {} } }) }, '/where', 'at most 10 relations'],
  ])('%j is refused', async (where, pointer, reason) => {
    const answer = await user.get(pathOf('shelves', where))
    expectInvalid(answer, pointer)
    expect(answer.body.detail).toContain(reason)
  })

  test.each(['nonsense', '[]', 'null', '{"height":9007199254740993}'])(
    'is not %s',
    async (text) => {
      expectInvalid(await user.get(`/v1/shelves?where=${text}`), '/where')
    },
  )

  test('holds together with the filters in the URL, and in an export', async () => {
    const path = `${pathOf('shelves', { jars: { _some: {} } })}&height.lt=2`
    expect(await namesAt(path)).toBe('low')
    const { body } = await user.get(path.replace('?', '/export?'))
    expect(body.items).toEqual([low])
  })

  test("sees a transaction's changes to the far end, however many", async () => {
    const { id } = await service.user()
    const counts = await db.write(id, async (tx) => {
      const shelf = await tx.shelves.create({ name: '' })
      await tx.jars.create({ name: '', shelfId: shelf.id })
      for (let height = 1; height <= 300; height++) await tx.shelves.update(shelf.id, { height })
      return tx.jars.count({ where: { shelfId: { _is: { height: 300 } } } })
    })
    expect(counts).toBe(1)
  })
})

describe('a filter through a relation', () => {
  test("needs that resource's scope", async () => {
    const narrow = await user.scoped('shelves:read')
    const answer = await narrow.get(pathOf('shelves', { _not: { jars: { _some: {} } } }))
    expectProblem(answer, 403, 'forbidden', { detail: expect.stringContaining('jars:read') })
  })

  test('reaches only what was granted for reading', async () => {
    expect((await user.get('/granted')).body).toBe(2)
    expectProblem(await user.get('/ungranted'), 403, 'forbidden', {
      detail: expect.stringContaining("can(jars, 'read')"),
    })
  })

  test('is blind to records that the caller cannot read', async () => {
    const [staff, buyer] = [await newStaff(service), await service.user()]
    const good = await staff.create('goods', { sku: 'tea' })
    await staff.post(`/v1/goods/${good.id}/launch`)
    await buyer.create('purchases', { goodId: good.id })
    await buyer.create('wishes', { goodId: good.id })
    const finds = async (caller, children) =>
      (await caller.all(pathOf('goods', { [children]: { _some: {} } }))).length
    const callers = [buyer, staff, user, service.anonymous]
    expect(await Promise.all(callers.map((each) => finds(each, 'purchases')))).toEqual([1, 1, 0, 0])
    expect(await Promise.all(callers.map((each) => finds(each, 'wishes')))).toEqual([1, 0, 0, 0])
  })
})

describe('a key of state data', () => {
  test('filters in the URL', async () => {
    expect(await namesAt('/v1/jars?stateData.grams=4.5')).toBe('jam')
    expect(await namesAt('/v1/jars?stateData.grams.in=10,11')).toBe('tea')
  })

  test('sorts by value, with the records that lack it last', async () => {
    expect(await namesAt('/v1/jars?sort=stateData.grams,name&limit=1')).toBe('jam tea rice salt')
    expect(await namesAt('/v1/jars?sort=-stateData.grams,name&limit=1')).toBe('rice salt tea jam')
  })
})

describe('offset', () => {
  test('passes over records, and its page has a cursor and the whole count', async () => {
    const { body } = await user.get('/v1/jars?sort=name&offset=1&limit=2&count=true')
    expect(body).toMatchObject({ items: [{ name: 'rice' }, { name: 'salt' }], total: 4 })
    expect(await namesAt(`/v1/jars?sort=name&cursor=${body.next}`)).toBe('tea')
    expectInvalid(await user.get(`/v1/jars?sort=name&offset=1&cursor=${body.next}`), '/offset')
    expect((await user.get('/v1/jars?offset=10000')).body).toEqual({ items: [], next: null })
    expectInvalid(await user.get('/v1/jars?offset=10001'), '/offset')
  })

  test("counts only a member's share", async () => {
    const { claimant, other } = await newTeam(service, { claimant: [], other: [] })
    await times(12, (at) => (at % 2 ? claimant : other).create('claims', { purpose: 'Train' }))
    for (const query of ['', 'sort=purpose', 'q=train', 'state=draft']) {
      const all = await claimant.all(`/v1/claims?${query}`)
      const { body } = await claimant.get(`/v1/claims?${query}&offset=3&limit=2`)
      expect(body).toEqual({ items: all.slice(3, 5), next: expect.any(String) })
    }
  })
})

describe('a control', () => {
  test('can be written with a leading _', async () => {
    expect((await user.get('/v1/jars?_sort=name&_limit=1&_offset=1')).body.items[0].name).toBe(
      'rice',
    )
    expectInvalid(await user.get('/v1/jars?limit=1&_limit=2'), '/limit')
    expectInvalid(await user.get('/v1/jars?_name=jam'), '/_name')
    expectInvalid(await user.get('/granted?_limit=1'), '/_limit')
  })

  test('leaves a bare where or offset to a field of that name', async () => {
    const found = async (query) => (await user.all(`/v1/moves?${query}`)).length
    expect(await found('where=up&offset=7')).toBe(1)
    expect(await found('where=down')).toBe(0)
    expect(await found('_where={"where":"up"}&_offset=0')).toBe(1)
    expect(await found('_offset=1')).toBe(0)
  })
})
