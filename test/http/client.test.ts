import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript'
import { describe, expect, test } from 'vitest'
import { createClient, isProblem, isRefusal } from '../../client/index.ts'
import { times } from '../support/http.ts'
import { ROOT } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/shop.ts'

const service = kept(await startService({ resources, context: { mailer: { sent: [] } } }))

async function connect() {
  const { token } = await service.user()
  return createClient<typeof resources>({ baseUrl: service.address, token: async () => token })
}

const caught = (call: Promise<unknown>) =>
  call.then(
    () => expect.unreachable(),
    (error) => error,
  )

test('walks a record through its states, sending its version each time', async () => {
  const client = await connect()
  const customer = await client.customers.create({ email: 'a@example.org' })
  const open = await client.orders.create({ customerId: customer.id, cents: 5 })
  const paid = await client.orders.pay(open, { receipt: 'r' })

  for (const stale of [
    () => client.orders.cancel(open),
    () => client.orders.update(open, {}),
    () => client.orders.delete(open),
  ]) {
    expect(isProblem(await caught(stale()), 'version_mismatch')).toBe(true)
  }
  const shipped = await client.orders.ship(paid, { tracking: 't' })
  expect(shipped).toMatchObject({ state: 'shipped', stateData: { tracking: 't' }, version: 3 })
  expect(await client.orders.get(open.id)).toEqual(shipped)
  await client.orders.delete(open.id)
  expect(await caught(client.orders.get(open.id))).toMatchObject({ code: 'not_found', status: 404 })
})

test('throws problems with their members', async () => {
  const client = await connect()
  const customer = await client.customers.create({ email: 'a@example.org', blocked: true })
  const open = await client.orders.create({ customerId: customer.id, cents: 5 })

  const refusal = await caught(client.orders.pay(open, { receipt: 'r' }))
  expect(isRefusal(refusal) && refusal.members.reason).toBe('blocked')
  expect(isProblem(refusal, 'not_found')).toBe(false)
  expect((await caught(client.customers.create({ email: 'a' }))).members.errors[0].pointer).toBe(
    '/email',
  )
})

test('filters, sorts and iterates pages', async () => {
  const client = await connect()
  await times(5, (n) =>
    client.customers.create({ email: `${n}@example.org`, nickname: `a,${n}\\` }),
  )

  const pages = []
  const where = { nickname: { in: ['a,0\\', 'a,1\\', 'a,4\\'] }, blocked: false }
  for await (const { items } of client.customers.pages({ where, sort: ['-email'], limit: 2 })) {
    pages.push(items.map(({ email }) => email[0]))
  }
  expect(pages).toEqual([['4', '1'], ['0']])
  expect((await client.customers.list({ where: { id: { in: [] } } })).items).toEqual([])
})

test('repeats no write that is sent again under its key', async () => {
  const client = await connect()
  const { id } = await client.customers.create({ email: 'a@example.org' })
  const first = await client.customers.update(id, { nickname: 'old' }, { idempotencyKey: 'a' })
  await client.customers.update(id, { nickname: 'new' })

  expect(await client.customers.update(id, { nickname: 'old' }, { idempotencyKey: 'a' })).toEqual(
    first,
  )
  expect((await client.customers.get(id)).nickname).toBe('new')
  await client.customers.delete(id, { idempotencyKey: 'b' })
  await client.customers.delete(id, { idempotencyKey: 'b' })
  expect(await caught(client.customers.delete(id))).toMatchObject({ code: 'not_found' })
})

test('uploads a Blob as it is', async () => {
  const client = await connect()
  const body = new Blob(['{"email":"a@example.org"}\n{"email":"b@example.org"}\n'])

  expect(await client.request('POST', '/v1/customers/import', { body })).toMatchObject({
    created: 2,
  })
})

describe('what JSON or a URL would turn into something else', () => {
  const id = crypto.randomUUID()
  const client = createClient({ baseUrl: service.address, fetch: () => expect.unreachable() })
  const expectRefused = async (call: Promise<unknown>, pointer: string) => {
    const error = await caught(call)
    expect(isProblem(error, 'invalid_request') ? error.members.errors : error).toMatchObject([
      { pointer },
    ])
  }

  test.each([
    [NaN],
    [-Infinity],
    [new Date(NaN)],
    [1n],
    [new Map()],
    [new Set([1])],
    [Symbol()],
    [() => 1],
    [Promise.resolve(1)],
  ])('a body that holds %o is refused at its place, and not sent', async (value) => {
    await expectRefused(client.orders.update(id, { cents: value }), '/cents')
    await expectRefused(client.customers.create({ extra: { a: [1, value] } }), '/extra/a/1')
    await expectRefused(client.orders.pay({ id, version: 1 }, { receipt: value }), '/receipt')
    await expectRefused(client.request('POST', '/v1/batch', { body: value }), '')
  })

  test('so is a list with undefined or a hole in it', async () => {
    await expectRefused(client.customers.create({ extra: { a: [undefined] } }), '/extra/a/0')
    await expectRefused(client.customers.create({ extra: { a: Array(1) } }), '/extra/a/0')
  })

  test.each([
    [NaN],
    [Infinity],
    [new Date()],
    [new Map()],
    [() => 1],
    ['\ud800'],
    [[undefined]],
    [[null]],
    [[['a']]],
    [[{}]],
  ])('a query that holds %o is refused by name', async (value) => {
    const where = (nickname) => client.customers.list({ where: { nickname } })
    await expectRefused(where(value), Array.isArray(value) ? '/nickname' : '/nickname.eq')
    await expectRefused(where({ in: value }), '/nickname.in')
    await expectRefused(client.customers.history(id, { limit: value }), '/limit')
    await expectRefused(client.events.list({ after: value }), '/after')
    await expectRefused(client.events.follow({ type: value }).next(), '/type')
    await expectRefused(client.request('GET', '/v1/users', { query: { name: value } }), '/name')
  })

  test.each([[''], ['.'], ['..'], ['export'], [undefined], [null], [{}], [{ id: '', version: 1 }]])(
    'the id %o is refused',
    async (given) => {
      for (const method of ['get', 'history', 'update', 'delete', 'cancel'])
        await expectRefused(client.orders[method](given, {}), '/id')
    },
  )

  test.each([[''], ['.'], ['..'], [undefined], [null], [NaN], [{}], [[]]])(
    'the path parameter %o is refused',
    (name) =>
      expectRefused(
        client.request('DELETE', '/v1/orders/{id}/notes/{name}', { params: { id, name } }),
        '/name',
      ),
  )

  test('but what spells its own value is sent as that', async () => {
    const client = await connect()
    const link = new URL('https://example.org/')
    const extra = { at: new Date(0), link, none: null, absent: undefined }
    const customer = await client.customers.create({
      email: 'a@example.org',
      nickname: link,
      extra,
    })
    const list = async (where) => (await client.customers.list({ where })).items

    expect(customer.extra).toEqual({ at: '1970-01-01T00:00:00.000Z', link: link.href, none: null })
    expect(await list({ nickname: { eq: link }, version: 1n })).toEqual([customer])
    expect(await list({ id: { in: [] }, version: { null: false } })).toEqual([])
  })
})

describe('an answer that the client does not know', () => {
  const answering = (response: () => Response) =>
    createClient<typeof resources>({ baseUrl: service.address, fetch: async () => response() })

  test('keeps its code, status, title and members, and ends the feed', async () => {
    const document = {
      type: 'urn:x',
      title: 'Locked',
      status: 423,
      code: 'locked',
      detail: 'Wait.',
      by: 'x',
    }
    const client = answering(() => Response.json(document, { status: 423 }))
    const error = await caught(client.orders.list())

    expect(isProblem(error)).toBe(true)
    expect(error).toMatchObject({ code: 'locked', status: 423, members: { by: 'x' } })
    expect(error.toJSON()).toEqual(document)
    await expect(client.events.follow().next()).rejects.toMatchObject({ code: 'locked' })
  })

  test("keeps the status of a proxy's refusal, which ends the feed too", async () => {
    const client = answering(() => new Response('<h1>Forbidden</h1>', { status: 403 }))

    expect(await caught(client.orders.list())).toMatchObject({ name: 'Error', status: 403 })
    await expect(client.events.follow().next()).rejects.toMatchObject({ status: 403 })
  })
})

test('imports nothing that a browser lacks', () => {
  const reached = new Set([join(ROOT, 'dist/client/index.js')])
  const packages = new Set()
  for (const file of reached) {
    for (const { fileName } of ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
      if (fileName.startsWith('.')) reached.add(join(dirname(file), fileName))
      else packages.add(fileName)
    }
  }
  expect([...packages]).toEqual(['openapi-fetch'])
})
