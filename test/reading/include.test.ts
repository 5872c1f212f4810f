import { describe, expect, test } from 'vitest'
import { can } from '../../index.ts'
import { readOnlyStore, storeFor } from '../../db/store/methods.ts'
import { asking, lanes, resources, slips } from '../support/boards.ts'
import { createDatabase } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance } from '../support/service.ts'

const database = kept(await createDatabase())
const proxy = kept(await startProxy(database.url))
const service = kept(await startInstance(proxy.url, { resources }))
const { engine } = service

async function family(title = 'Plans') {
  const user = await service.user()
  const board = await user.create('boards', { title, pin: 'sesame' })
  const lane = await user.create('lanes', { boardId: board.id, name: 'a\u0001\u0002\u0003"\n' })
  const slip = await user.create('slips', { laneId: lane.id })
  const remark = await user.create('remarks', { slipId: slip.id })
  return { user, board, lane, slip, remark }
}

const page = (...items: unknown[]) => ({ items, next: null })
const idsOf = (items) => items.map(({ id }) => id)

describe('relations', () => {
  test('a get and a list give a parent by its field and children by their resource', async () => {
    const { user, board, lane, slip } = await family()

    const expected = { ...lane, include: { boardId: board, slips: page(slip) } }
    expect((await user.get(`/v1/lanes/${lane.id}?include=boardId,slips`)).body).toEqual(expected)
    expect((await user.get('/v1/lanes?_include=boardId,slips')).body).toEqual(page(expected))
  })

  test('they nest three deep, and an unset parent and no children are empty', async () => {
    const { user, board, lane, slip, remark } = await family()

    const down = { lanes: { include: { slips: { include: { remarks: true } } } } }
    const { body } = await user.get(
      `/v1/boards${asking({ include: { ...down, parentId: true, boards: true } })}`,
    )
    const lanes = page({
      ...lane,
      include: { slips: page({ ...slip, include: { remarks: page(remark) } }) },
    })
    expect(body).toEqual(page({ ...board, include: { lanes, parentId: null, boards: page() } }))
  })

  test('a resource can include itself, in both directions', async () => {
    const { user, board } = await family()
    const inner = await user.create('boards', { parentId: board.id })

    const include = { 'boards.parentId': { include: { parentId: true } } }
    const { body } = await user.get(`/v1/boards/${board.id}${asking({ include })}`)
    expect(body.include).toEqual({
      'boards.parentId': page({ ...inner, include: { parentId: board } }),
    })
  })

  test('a user is an id and a name, alone or in a list, and an erased one has no name', async () => {
    const [user, first, second] = [await service.user(), await service.user(), await service.user()]
    await user.create('boards', {})
    await user.create('boards', { lead: first.id, guests: [second.id, first.id] })
    await service.admin.delete(`/v1/users/${second.id}`)

    const { items } = (await user.get('/v1/boards?include=lead,guests')).body
    const lead = { id: first.id, name: first.name }
    expect(items.map(({ include }) => include)).toEqual([
      { lead, guests: [{ id: second.id, name: '' }, lead] },
      { lead: null, guests: null },
    ])
  })

  test.each([[['-created']], [['name']], [['-rank', 'name']], [['-case']]])(
    'a page of children by %j goes on at their list, even if its fields leave out the keys',
    async (sort) => {
      const { user, board } = await family()
      for (let n = 0; n < 7; n++) {
        const name = 'x'.repeat(70) + ((n * 3) % 7)
        await user.create('lanes', {
          boardId: board.id,
          name,
          rank: 1 + (n % 2),
          case: n * 3 || null,
        })
      }
      const where = { rank: { gt: 0 } }
      const list = `/v1/lanes${asking({ boardId: board.id, where, sort: sort.join() })}`

      const include = { lanes: { where, sort, limit: 3, fields: [] } }
      const { body } = await user.get(`/v1/boards/${board.id}${asking({ include })}`)
      const { items, next } = body.include.lanes
      const rest = await user.get(`${list}&cursor=${next}`)
      expect(items).toHaveLength(3)
      expect(idsOf([...items, ...rest.body.items])).toEqual(idsOf(await user.all(list)))
    },
  )

  test('children come 20 at a time, with a cursor only if there are more', async () => {
    const { user, board } = await family()
    const read = async () =>
      (await user.get('/v1/boards?include=lanes')).body.items[0].include.lanes
    for (let n = 1; n < 20; n++) await user.create('lanes', { boardId: board.id })

    expect(await read()).toMatchObject({ items: { length: 20 }, next: null })
    await user.create('lanes', { boardId: board.id })
    expect(await read()).toMatchObject({ items: { length: 20 }, next: expect.any(String) })
  })
})

describe('one statement', () => {
  test.each([
    ['', 3],
    ['&count=true', 3],
    ['&count=true&offset=5', 0],
    ['&q=rare&count=true', 1],
    ['&q=common&limit=1', 1],
    ['&sort=title&offset=1', 2],
  ])('a list with includes%s is one round trip', async (more, length) => {
    const { user } = await family('rare')
    for (const title of ['common', 'common']) await user.create('boards', { title })
    const plain = await user.get(`/v1/boards?${more}`)

    proxy.sent.length = 0
    const { body } = await user.get(`/v1/boards?include=lanes,parentId${more}`)
    expect(proxy.sent.filter((trip) => trip.includes(user.id))).toHaveLength(1)
    expect(body.items).toHaveLength(length)
    expect(body).toMatchObject(plain.body)
    if (more.includes('count')) expect(body.total).toBe(more.includes('rare') ? 1 : 3)
  })

  test('a write transaction sees its drafts of what it includes', async () => {
    const { user, board, lane } = await family()

    const read = await engine.writer(user.id).atomically(async (tx) => {
      const [boards, lanes] = ['boards', 'lanes'].map((name) =>
        storeFor(tx, engine.tables.get(name)),
      )
      for (let rank = 1; rank <= 40; rank++) await lanes.update(lane.id, { rank })
      const [listed] = (await boards.list({ include: { lanes: true } })).items
      await lanes.update(lane.id, { rank: 41 })
      const got = await boards.get(board.id, { include: { lanes: true } })
      await lanes.update(lane.id, { rank: 42 })
      const own = await lanes.get(lane.id, { fields: ['rank'] })
      return [...[listed, got].map(({ include }) => include.lanes.items[0].rank), own.rank]
    })
    expect(read).toEqual([40, 41, 42])
  })

  test.each(['-created', 'title'])('a stream by %s takes include and fields', async (sort) => {
    const { user, lane } = await family('z')
    for (let n = 0; n < 20; n++) await user.create('boards', { title: `a${n}` })

    const streamed = []
    await engine.reader(user.id).atomically(async (tx) => {
      const store = readOnlyStore(tx, engine.tables.get('boards'))
      const options = { sort: [sort], include: { lanes: true }, fields: [] }
      for await (const record of store.stream(options)) streamed.push(record)
    })
    expect(streamed).toHaveLength(21)
    expect(streamed.at(-1).include).toEqual({ lanes: page(lane) })
    expect(streamed.at(-1)).not.toHaveProperty('title')
  })
})

describe('a record that fits no state', () => {
  async function broken() {
    const made = await family()
    await database.sql(`update records.slips set state = 'done', points = 0 where id = $1`, [
      made.slip.id,
    ])
    return { ...made, invalid: [{ id: made.slip.id, reason: 'A done slip has points.' }] }
  }

  test.each([true, { fields: ['text'] }])(
    'is reported by its page of children (%j)',
    async (slips) => {
      const { user, invalid } = await broken()

      const { body } = await user.get(`/v1/lanes${asking({ include: { slips } })}`)
      expect(body.items[0].include.slips).toEqual({ ...page(), invalid })
    },
  )

  test('as a parent is null and reported once by the page, and fails a get', async () => {
    const { user, slip, remark, invalid } = await broken()
    await user.create('remarks', { slipId: slip.id })

    const { body } = await user.get('/v1/remarks?include=slipId')
    const orphan = { include: { slipId: null } }
    expect(body).toMatchObject({ items: [orphan, orphan], invalid })
    const got = await user.get(`/v1/remarks/${remark.id}?include=slipId`)
    expect(got.body).toMatchObject({ code: 'invalid_record', recordId: slip.id })
  })
})

describe('what was granted', () => {
  test('a relation needs the read scope of its far end, at any depth', async () => {
    const { user } = await family()
    const narrow = await user.scoped('boards:read', 'lanes:read')

    expect((await narrow.get('/v1/boards?include=lanes')).status).toBe(200)
    for (const [include, scope] of [
      [{ lanes: { include: { slips: true } } }, 'slips:read'],
      [{ lanes: { where: { slips: { _some: {} } } } }, 'slips:read'],
      [{ lead: true }, 'users:read'],
    ]) {
      const detail = expect.stringContaining(scope)
      expectProblem(await narrow.get(`/v1/boards${asking({ include })}`), 403, 'forbidden', {
        detail,
      })
    }
  })

  test("`_actions` follow the state, a token's scopes and a `needs`", async () => {
    const { user, slip } = await family()
    const actions = async (who) =>
      (await who.get(`/v1/slips/${slip.id}?include=_actions`)).body.include._actions
    const granted = (needs, include = { _actions: true }) =>
      engine
        .writer(user.id)
        .atomically((tx) =>
          engine.tables
            .get('slips')
            .grant(tx, needs, ({ slips }) => slips.get(slip.id, { include })),
        )

    expect(await actions(user)).toEqual(['finish'])
    expect(await actions(await user.scoped('slips:read', 'slips:reopen'))).toEqual([])
    expect((await granted([can(slips, 'read')])).include).toEqual({ _actions: [] })
    expect((await granted([can(slips, 'read', 'finish')])).include).toEqual({
      _actions: ['finish'],
    })
    await expect(granted([can(slips, 'read')], { laneId: true })).rejects.toThrow('can(lanes')
    await granted([can(slips, 'read'), can(lanes, 'read')], { laneId: true })
    await user.post(`/v1/slips/${slip.id}/finish`, {})
    expect(await actions(user)).toEqual(['reopen'])
  })
})

describe('the ETag', () => {
  test('changes when only a child does, and still serves as If-Match', async () => {
    const { user, board, lane } = await family()
    const path = `/v1/boards/${board.id}`
    const read = (etag) => user.get(`${path}?include=lanes`, { 'if-none-match': etag })
    const etag = (await user.get(`${path}?include=lanes`)).headers.get('etag')

    expect((await read(etag)).status).toBe(304)
    expect((await read(`"0", W/${etag}`)).status).toBe(304)
    expect((await read('"1"')).status).toBe(200)
    await user.patch(`/v1/lanes/${lane.id}`, { rank: 1 })
    expect((await read(etag)).status).toBe(200)
    expect((await user.patch(path, { title: 'b' }, { 'if-match': etag })).status).toBe(200)
    expectProblem(
      await user.patch(path, { title: 'c' }, { 'if-match': etag }),
      412,
      'version_mismatch',
    )
  })
})
