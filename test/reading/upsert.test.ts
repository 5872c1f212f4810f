import { describe, expect, test } from 'vitest'
import { Type, can, defineResource, defineRoute } from '../../index.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { startService } from '../support/service.ts'
import { startStock } from '../support/stock.ts'
import { newTeam } from '../support/teams.ts'

const { service, db } = await startStock()
const PARTS = '/v1/parts/upsert?on=sku'
const PAGES = '/v1/pages/upsert?on=slug'
const BINS = '/v1/bins/upsert?on=code'
const tea = { sku: 'tea', name: 'Tea' }
const batch = (user, ...operations) => user.post('/v1/batch', { operations })

describe('an upsert', () => {
  test('is a create, and then a patch that fills in no default and leaves create-only fields', async () => {
    const user = await service.user()
    const first = await user.post(PARTS, { ...tea, stock: 9, origin: 'there', barcode: '1' })
    const { id } = first.body
    expect([first.status, first.headers.get('location')]).toEqual([201, `/v1/parts/${id}`])
    const second = await user.post(PARTS, {
      sku: 'tea',
      tags: ['x'],
      origin: 'elsewhere',
      barcode: null,
    })
    expect([second.status, second.headers.get('location'), second.headers.get('etag')]).toEqual([
      200,
      null,
      '"2"',
    ])
    expect(second.body).toMatchObject({ id, name: 'Tea', stock: 9, origin: 'there', tags: ['x'] })
    expect(second.body).not.toHaveProperty('barcode')
    const events = await user.all(`/v1/parts/${id}/history`)
    expect(events.map(({ type }) => type).sort()).toEqual(['parts.created', 'parts.updated'])
  })

  test('merges objects, takes a default as part of the key, and ignores case where the key does', async () => {
    const user = await service.user()
    const upsert = (body) =>
      db.write(user.id, (tx) => tx.contacts.upsert(body, { on: ['email', 'book'] }))
    const { id } = await upsert({ email: 'desk@example.com', prefs: { theme: 'dark' } })
    expect(await upsert({ email: 'DESK@example.com', prefs: { size: 2 } })).toMatchObject({
      id,
      email: 'DESK@example.com',
      prefs: { theme: 'dark', size: 2 },
    })
    expect((await upsert({ email: 'desk@example.com', book: 'work' })).id).not.toBe(id)
  })

  test.each([
    ['', tea, '/on'],
    ['on=name', tea, '/on'],
    ['on=sku,barcode', tea, '/on'],
    ['on=sku,sku', tea, '/on'],
    ['on=pin', { ...tea, pin: '1' }, '/on'],
    ['on=barcode', tea, '/barcode'],
    ['on=barcode', { ...tea, barcode: null }, '/barcode'],
    ['on=sku', { name: 'Tea' }, '/sku'],
    ['on=sku', { sku: 'new' }, '/name'],
    ['on=sku', { ...tea, origin: 1 }, '/origin'],
    ['on=sku', { ...tea, state: 'sealed' }, '/state'],
    ['on=sku', [], ''],
  ])('refuses ?%s with %j', async (query, body, pointer) => {
    const user = await service.user()
    await user.create('parts', tea)
    expectInvalid(await user.post(`/v1/parts/upsert?${query}`, body), pointer)
  })

  test('keeps to the states that allow an edit', async () => {
    const user = await service.user()
    await user.post(`/v1/parts/${(await user.create('parts', tea)).id}/seal`)
    expectProblem(await user.post(PARTS, tea), 409, 'not_editable')
  })

  test('clashes on another key as a create and a patch do', async () => {
    const user = await service.user()
    await user.create('parts', { sku: 'other', name: 'Other', barcode: '1' })
    const { body } = await user.post('/v1/parts', { ...tea, barcode: '1' })
    expect((await user.post(PARTS, { ...tea, barcode: '1' })).body).toEqual(body)
    await user.create('parts', tea)
    expect((await user.post(PARTS, { ...tea, barcode: '1' })).body).toEqual(body)
  })

  test("is refused as a create is, where a trigger of the user's own makes the clash", async () => {
    const tags = defineResource({
      name: 'tags',
      singular: 'Tag',
      fields: { name: Type.String() },
      unique: ['name'],
    })
    await using own = await startService({ resources: [tags] })
    await own.database.sql(`
      create function records.trimmed() returns trigger language plpgsql
        as 'begin new.name = trim(new.name); return new; end';
      create trigger trimmed before insert on records.tags for each row execute function records.trimmed()`)
    await own.admin.create('tags', { name: 'a' })
    const answer = await own.admin.post('/v1/tags/upsert?on=name', { name: ' a' })
    expectProblem(answer, 409, 'already_exists')
  })

  test('runs the hooks of what it turns out to be, and passes on their refusal', async () => {
    const user = await service.user()
    const partId = (await user.create('parts', tea)).id
    await user.post(BINS, { code: 'x', partId })
    await user.post(BINS, { code: 'x', size: 3 })
    expectProblem(await user.post(BINS, { code: 'x', size: 404 }), 404, 'not_found')
    expect((await user.all('/v1/notes')).map(({ text }) => text).sort()).toEqual([
      'x 1 to 3',
      'x made',
    ])
    expectProblem(await user.post(BINS, { code: 'y', partId: user.id }), 422, 'unknown_reference')
  })

  test('needs the scope of what it turns out to be, and gives a writer only the envelope', async () => {
    const user = await service.user()
    const [creator, updater, reader] = await Promise.all(
      ['create', 'update', 'read'].map((op) => user.scoped(`parts:${op}`)),
    )
    const needs = (scope: string) => ({ detail: expect.stringContaining(scope) })
    expectProblem(await updater.post(PARTS, tea), 403, 'forbidden', needs('parts:create'))
    expect((await creator.post(PARTS, tea)).status).toBe(201)
    expectProblem(await creator.post(PARTS, tea), 403, 'forbidden', needs('parts:update'))
    expectProblem(
      await batch(creator, { op: 'upsert', resource: 'parts', on: 'sku', body: tea }),
      403,
      'forbidden',
      needs('parts:update'),
    )
    expectProblem(await reader.post(PARTS, tea), 403, 'forbidden', needs('parts:create'))
    const { body } = await updater.post(PARTS, tea)
    expect([body.version, body.name]).toEqual([2, undefined])
  })

  test('is under the rule for updating, and tells no more of a hidden record than a create', async () => {
    const team = await newTeam(service, { author: ['staff'], other: ['staff'], member: [] })
    const page = (await team.author.post(PAGES, { slug: 'a' })).body
    for (const [user, status] of [
      [team.other, 409],
      [team.member, 403],
    ]) {
      const answer = await user.post(PAGES, { slug: 'a' })
      expect(answer.status).toBe(status)
      expect(answer.body).toEqual((await user.post('/v1/pages', { slug: 'a' })).body)
    }
    await team.author.post(`/v1/pages/${page.id}/show`)
    expectProblem(await team.other.post(PAGES, { slug: 'a' }), 403, 'forbidden', {
      detail: expect.stringContaining('can update'),
    })
    expect((await team.admin.post(PAGES, { slug: 'a', text: 'b' })).body).toMatchObject({
      text: 'b',
      author: team.author.id,
    })
  })

  test('takes its caller for a creator in the key', async () => {
    const team = await newTeam(service, { one: ['staff'], two: ['staff'] })
    const statuses = []
    for (const [user, slug] of [
      [team.one, 'a'],
      [team.two, 'b'],
      [team.one, 'c'],
    ])
      statuses.push(
        (await user.post('/v1/pages/upsert?on=topic,author', { slug, topic: 't' })).status,
      )
    expect(statuses).toEqual([201, 201, 200])
    expect((await team.admin.all('/v1/pages?sort=slug')).map(({ slug }) => slug)).toEqual([
      'b',
      'c',
    ])
  })

  test('keeps to If-Match and If-None-Match', async () => {
    const user = await service.user()
    const statuses = []
    for (const [header, value] of [
      ['if-match', '*'],
      ['if-match', '"1"'],
      ['if-none-match', '*'],
      ['if-none-match', '*'],
      ['if-match', '"2"'],
      ['if-match', '"1"'],
      ['if-match', '*'],
    ])
      statuses.push((await user.post(PARTS, tea, { [header]: value })).status)
    expect(statuses).toEqual([412, 412, 201, 412, 412, 200, 200])
  })

  test('is not replayed to a request with another If-None-Match', async () => {
    const user = await service.user()
    const send = (key: string, more = {}) =>
      user.post(PARTS, tea, { 'idempotency-key': key, ...more })
    const onlyIfNew = { 'if-none-match': '*' }
    const answers = [await send('a', onlyIfNew), await send('a', onlyIfNew), await send('b')]
    expect(answers.map(({ status }) => status)).toEqual([201, 201, 200])
    expectProblem(await send('a'), 422, 'idempotency_key_reused')
    expectProblem(await send('b', onlyIfNew), 422, 'idempotency_key_reused')
  })

  test('is replayed with its first status, also once a migration has rewritten the answer', async () => {
    const user = await service.user()
    const send = (key: string) => user.post(PARTS, tea, { 'idempotency-key': key })
    const firsts = [await send('a'), await send('b')]
    await service.database
      .sql(`call typestate.put_copies($$select *, record || '{"name": "Chai"}' as becomes
      from typestate.copies where key is not null and holder = '${user.id}'$$)`)
    const seen = ({ status, headers, body }) => [
      status,
      headers.get('location'),
      { ...body, name: 0 },
    ]
    const repeats = [await send('a'), await send('b')]
    expect(repeats.map(seen)).toEqual(firsts.map(seen))
    expect(repeats.map(({ status, body }) => [status, body.name])).toEqual([
      [201, 'Chai'],
      [200, 'Chai'],
    ])
  })

  test('is granted by create and update together, and leaves a route at its path to the user', async () => {
    const tags = defineResource({
      name: 'tags',
      singular: 'Tag',
      fields: { name: Type.String() },
      unique: ['name'],
    })
    const route = (operationId: string, needs) =>
      defineRoute({
        method: 'POST',
        path: `/v1/tags/${operationId}`,
        operationId,
        summary: 'Asks',
        needs,
        response: Type.String(),
        handle: (tx) => typeof tx.tags.upsert,
      })
    const routes = [
      route('upsert', [can(tags, 'create'), can(tags, 'update')]),
      route('upsertTag', [can(tags, 'create', 'read')]),
    ]
    await using own = await startService({ resources: [tags], routes })
    expect((await own.admin.post('/v1/tags/upsert')).body).toBe('function')
    expect((await own.admin.post('/v1/tags/upsertTag')).body).toBe('undefined')
  })

  test('is described where there is a key to use', async () => {
    const { paths } = (await service.anonymous.get('/openapi.json')).body
    const { parameters, responses } = paths['/v1/parts/upsert'].post
    expect(parameters[0]).toMatchObject({
      name: 'on',
      required: true,
      description: 'The fields of a unique key: `sku` or `barcode`.',
    })
    expect(responses[200].content['application/json'].schema).toEqual({
      $ref: '#/components/schemas/Part',
    })
    expect(paths).not.toHaveProperty(['/v1/notes/upsert'])
  })

  test('is described with If-None-Match and no 304, as is every other write to a record', async () => {
    const { paths } = (await service.anonymous.get('/openapi.json')).body
    const { put, patch, delete: remove } = paths['/v1/parts/{id}']
    const posts = ['upsert', '{id}/seal'].map((path) => paths[`/v1/parts/${path}`].post)
    for (const { parameters, responses } of [...posts, put, patch, remove]) {
      expect(parameters.at(-1)).toMatchObject({
        name: 'If-None-Match',
        description: expect.stringContaining('refused'),
      })
      expect([412 in responses, 304 in responses]).toEqual([true, false])
    }
  })
})
