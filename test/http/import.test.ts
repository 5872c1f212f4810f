import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { text } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { Problem } from '../../index.ts'
import { ADMIN_TOKEN, expectInvalid, expectProblem, times, upload } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { resources } from '../support/shop.ts'

const service = kept(await startService())

const MIXED =
  'url,title,colour\nhttps://example.org/1,One,red\njavascript:void(0),Bad,\nhttps://example.org/1,Twice,\nhttps://example.org/2,Two,\n'
const REPORT = {
  created: 2,
  skipped: 1,
  failed: [{ row: 3, code: 'invalid_request', detail: expect.stringContaining('`url`') }],
  ignoredColumns: ['colour'],
}

test('stores the good rows in order with their events, skips repeats and reports the rest', async () => {
  const user = await service.user()

  expect((await upload(user, 'bookmarks', MIXED)).body).toEqual(REPORT)
  const stored = await user.all('/v1/bookmarks?sort=created')
  expect(stored.map(({ title }) => title)).toEqual(['One', 'Two'])
  expect((await user.get('/v1/events')).body.items.map(({ record }) => record)).toEqual(stored)
})

test('stores nothing on a dry run, for a bad row if atomic, or if the file breaks late', async () => {
  const user = await service.user()
  const cutShort = JSON.stringify(
    Array.from({ length: 2500 }, (_, n) => ({ url: `https://example.org/${n}` })),
  ).slice(0, -9)

  expect((await upload(user, 'bookmarks', MIXED, 'dryRun=true')).body).toEqual(REPORT)
  expectInvalid(await upload(user, 'bookmarks', MIXED, 'atomic=true'), '/3')
  expectProblem(await upload(user, 'bookmarks', cutShort), 400, 'invalid_request')
  expect(await user.all('/v1/bookmarks')).toEqual([])
  expect((await user.get('/v1/events')).body.items).toEqual([])
})

test("skips the caller's own ids, gives others new ones, and fails a row in another state", async () => {
  const [user, other] = await times(2, service.user)
  const [fresh, started] = [
    await user.create('tasks', { name: 'a' }),
    await user.create('tasks', { name: 'b' }),
  ]
  await user.post(`/v1/tasks/${started.id}/start`)
  const file = (await user.get('/v1/tasks/export?sort=created')).text

  expect((await upload(user, 'tasks', file)).body).toMatchObject({
    created: 0,
    skipped: 1,
    failed: [{ row: 2 }],
  })
  expect((await upload(other, 'tasks', file)).body).toMatchObject({
    created: 1,
    skipped: 0,
    failed: [{ row: 2 }],
  })
  expect(await other.all('/v1/tasks')).toMatchObject([
    { name: 'a', owner: other.id, id: expect.not.stringContaining(fresh.id) },
  ])
})

test('runs hooks, and fails a dangling or foreign reference by row', async () => {
  const user = await service.user()
  const [mine, foreign] = [
    await user.create('threads', { title: 'a' }),
    await service.admin.create('threads', { title: 'b' }),
  ]
  const file = [
    'threadId,body',
    ...[mine.id, foreign.id, randomUUID(), mine.id].map((id) => `${id},hello`),
  ].join('\n')

  const { body } = await upload(user, 'comments', file)
  expect(body).toMatchObject({
    created: 2,
    failed: [3, 4].map((row) => ({ row, code: 'unknown_reference' })),
  })
  expect((await user.get(`/v1/threads/${mine.id}`)).body.commentCount).toBe(2)
})

test('lets a hook refuse one row and keep the others', async () => {
  const picky = resources[0].after('create', {
    run: (_tx, { email }) => {
      if (email.startsWith('b')) throw new Problem('refused', 'Not that one.')
    },
  })
  await using shop = await startService({ resources: [picky] })
  const rows = ['a', 'b', 'c'].map((name) => ({
    email: `${name}@example.org`,
    address: { city: name },
    nickname: null,
  }))

  expect((await upload(shop.admin, 'customers', JSON.stringify(rows))).body).toMatchObject({
    created: 2,
    failed: [{ row: 2, code: 'refused' }],
  })
  expect(await shop.admin.all('/v1/customers?sort=email')).toMatchObject([rows[0], rows[2]])
})

test('stores nothing if its token is revoked before it commits', async () => {
  const revoking = resources[0].after('create', { run: () => revoke() })
  await using shop = await startService({ resources: [revoking] })
  const token = await shop.admin.create('tokens', { name: 'a', scopes: ['*:*'] })
  const revoke = () => shop.admin.delete(`/v1/tokens/${token.id}`)

  const answer = await upload(shop.as(token), 'customers', '[{"email":"a@example.org"}]')
  expectProblem(answer, 401, 'unauthenticated')
  expect(await shop.admin.all('/v1/customers')).toEqual([])
})

test('may outlast a token that expires once the file has arrived', async () => {
  const slow = resources[0].after('create', { run: () => setTimeout(expires - Date.now() + 20) })
  await using shop = await startService({ resources: [slow] })
  const expires = new Date(Date.now() + 3000)
  const token = await shop.admin.create('tokens', { name: 'a', scopes: ['*:*'], expires })

  const answer = await upload(shop.as(token), 'customers', '[{"email":"a@example.org"}]')
  expect(answer.body).toMatchObject({ created: 1 })
  expectProblem(await shop.as(token).get('/v1/me'), 401, 'unauthenticated')
})

test('honours Idempotency-Key and scopes', async () => {
  const [user, key] = [await service.user(), { 'idempotency-key': 'k' }]
  for (let n = 0; n < 2; n++)
    expect((await upload(user, 'tasks', 'name\na', '', key)).body.created).toBe(1)

  expect(await user.all('/v1/tasks')).toHaveLength(1)
  expectProblem(await upload(user, 'tasks', 'name\nb', '', key), 422, 'idempotency_key_reused')
  expectProblem(await upload(await user.scoped('tasks:read'), 'tasks', 'name\na'), 403, 'forbidden')
  expectProblem(await (await user.scoped('tasks:create')).get('/v1/tasks/export'), 403, 'forbidden')
})

test('refuses a file past 100 MiB at once, and holds no connection for a slow one', async () => {
  await using single = await startInstance(service.database.url, {
    env: { DATABASE_POOL_SIZE: '1' },
  })
  const start = (length: number) => {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-length': length }
    const sending = request(`${single.address}/v1/tasks/import`, { method: 'POST', headers })
    sending.write('name\n')
    return sending
  }
  const [huge, slow] = [start(101 * 2 ** 20), start(9)]

  expect(await text((await once(huge, 'response'))[0])).toContain('100 MiB')
  huge.destroy()
  await single.admin.create('tasks', { name: 'meanwhile' })
  expect(JSON.parse(await text((await once(slow.end('slow'), 'response'))[0])).created).toBe(1)
})
