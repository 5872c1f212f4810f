import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { connect, createServer } from 'node:net'
import { pipeline } from 'node:stream'
import { text } from 'node:stream/consumers'
import { setTimeout } from 'node:timers/promises'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Problem } from '../../index.ts'
import { ADMIN_TOKEN, expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { resources } from '../support/shop.ts'

const service = kept(await startService())

// What curl sends when it is told nothing.
const upload = (user, resource: string, file: string, query = '', headers = {}) =>
  user.post(`/v1/${resource}/import?${query}`, file, {
    'content-type': 'application/x-www-form-urlencoded',
    ...headers,
  })

/** Stands before PostgreSQL, and counts what comes out of it. */
async function countingRelay(target: string) {
  const { hostname, port } = new URL(target)
  const upstreams = []
  const server = createServer((client) => {
    const upstream = connect(Number(port), hostname)
    upstreams.push(upstream)
    pipeline(client, upstream, client, () => {})
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: Object.assign(new URL(target), { host: `127.0.0.1:${server.address().port}` }).href,
    bytesRead: () => upstreams.reduce((sum, { bytesRead }) => sum + bytesRead, 0),
    [Symbol.asyncDispose]: async () => void server.close(),
  }
}

const MIXED =
  'url,title,colour\nhttps://example.org/1,One,red\njavascript:void(0),Bad,\nhttps://example.org/1,Twice,\nhttps://example.org/2,Two,\n'
const REPORT = {
  created: 2,
  skipped: 1,
  failed: [{ row: 3, code: 'invalid_request', detail: expect.stringContaining('`url`') }],
  ignoredColumns: ['colour'],
}

describe('import', () => {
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
    expectProblem(
      await upload(await user.scoped('tasks:read'), 'tasks', 'name\na'),
      403,
      'forbidden',
    )
    expectProblem(
      await (await user.scoped('tasks:create')).get('/v1/tasks/export'),
      403,
      'forbidden',
    )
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
})

describe('export', () => {
  const text = fc
    .string({ unit: 'binary', maxLength: 20 })
    .map((value) => value.replaceAll('\0', ''))
  const time = fc
    .date({ min: new Date(0), max: new Date('2100-01-01'), noInvalidDate: true })
    .map((date) => date.toISOString())
  const fields = fc.record(
    {
      title: text,
      notes: text,
      tags: fc.array(text, { maxLength: 3 }),
      unread: fc.boolean(),
      savedAt: time,
    },
    { requiredKeys: [] },
  )
  const fieldsOf = async (user) =>
    (await user.all('/v1/bookmarks?sort=url')).map(
      ({ id, owner, created, modified, ...rest }) => rest,
    )

  test.each(['json', 'ndjson', 'csv', 'html'])(
    'as %s, then import, restores every field',
    async (format) => {
      const property = fc.asyncProperty(fc.array(fields, { minLength: 1 }), async (links) => {
        const [from, to] = await times(2, service.user)
        await times(links.length, (n) =>
          from.create('bookmarks', { url: `https://example.org/${n}?a=1&b="é"`, ...links[n] }),
        )
        const exported = await from.get(`/v1/bookmarks/export?format=${format}`)

        expect(exported.headers.get('content-disposition')).toBe(
          `attachment; filename="bookmarks.${format}"`,
        )
        expect((await upload(to, 'bookmarks', exported.text)).body).toMatchObject({
          failed: [],
          ignoredColumns: [],
        })
        expect(await fieldsOf(to)).toEqual(await fieldsOf(from))
      })
      await fc.assert(property, { seed: 5, numRuns: 10 })
    },
  )

  test('takes the filters of a list, and only the formats of its resource', async () => {
    const user = await service.user()
    const [low] = await times(2, (priority) => user.create('tasks', { name: 'a', priority }))

    expect((await user.get('/v1/tasks/export?priority.lt=1')).body).toEqual({
      resource: 'tasks',
      items: [low],
    })
    expectProblem(await user.get('/v1/tasks/export?format=html'), 400, 'invalid_request', {
      detail: expect.stringContaining('json, ndjson, csv'),
    })
  })

  describe('that is larger than the buffers on its way', async () => {
    const user = await service.user()
    await upload(user, 'tasks', `{"name":"${'x'.repeat(10_000)}"}\n`.repeat(4000))
    const download = () =>
      fetch(`${service.address}/v1/tasks/export?format=ndjson`, {
        headers: { authorization: `Bearer ${user.token}` },
      })
    const openTransactions = () =>
      service.database.sql(
        `select from pg_stat_activity where datname = current_database() and state = 'idle in transaction'`,
      )

    test('comes from one snapshot', async () => {
      const [oldest] = (await user.get('/v1/tasks?sort=created&limit=1')).body.items
      const response = await download()
      await user.delete(`/v1/tasks/${oldest.id}`)

      expect(JSON.parse((await response.text()).trimEnd().split('\n')[3999])).toEqual(oldest)
    })

    test('visibly breaks if the database is lost', async () => {
      const response = await download()
      await service.database.disconnectAll()

      await expect(response.text()).rejects.toThrow('terminated')
    })

    test('gives its connection back when the client leaves', async () => {
      const response = await download()
      await expect.poll(openTransactions, { timeout: 10_000 }).toHaveLength(1)
      await response.body.cancel()

      await expect.poll(openTransactions, { timeout: 10_000 }).toEqual([])
    })

    test('is not run to its end for a HEAD, or for requests queued on a socket that has gone', async () => {
      const socket = connect(Number(new URL(service.address).port), '127.0.0.1')
      const rest = `HTTP/1.1\r\nhost: a\r\nauthorization: Bearer ${user.token}\r\n\r\n`
      socket.write(`GET /v1/tasks/export ${rest}`.repeat(4))
      await expect.poll(openTransactions, { timeout: 20_000 }).toHaveLength(4)
      socket.destroy()
      await expect.poll(openTransactions, { timeout: 20_000 }).toEqual([])

      await using relay = await countingRelay(service.database.url)
      await using instance = await startInstance(relay.url)
      const head = () => instance.as(user).send('HEAD', '/v1/tasks/export')
      expect(tally(await times(4, head))).toEqual({ 200: 4 })
      const busy = () => instance.engine.pools.filter((pool) => pool.usage().busy)
      await expect.poll(busy, { timeout: 20_000 }).toEqual([])
      expect(relay.bytesRead()).toBeLessThan(10e6) // One export is 40 MB.
    })

    test('and when the client stops reading', async () => {
      const response = await download()
      await expect.poll(openTransactions, { timeout: 10_000 }).toHaveLength(1)

      await expect.poll(openTransactions, { timeout: 50_000, interval: 1000 }).toEqual([])
      await expect(response.text()).rejects.toThrow('terminated')
    })
  })
})
