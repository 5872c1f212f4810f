import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { pipeline } from 'node:stream'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { expectProblem, tally, times, upload } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'

const service = kept(await startService())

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

const text = fc.string({ unit: 'binary', maxLength: 20 }).map((value) => value.replaceAll('\0', ''))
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
  'an export as %s, then an import, restores every field',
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

describe('an export that is larger than the buffers on its way', async () => {
  const user = await service.user()
  await upload(user, 'tasks', `{"name":"${'x'.repeat(10_000)}"}\n`.repeat(4000))
  const download = () =>
    fetch(`${service.address}/v1/tasks/export?format=ndjson`, {
      headers: { authorization: `Bearer ${user.token}` },
    })
  const openTransactions = () =>
    service.database.sql(
      `select from pg_stat_activity where datname = current_database()
        and backend_type = 'client backend' and xact_start is not null and pid <> pg_backend_pid()`,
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
