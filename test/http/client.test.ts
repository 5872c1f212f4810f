import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'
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
  expect(await client.orders.ship(paid, { tracking: 't' })).toEqual(
    await client.orders.get(open.id),
  )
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

test('imports nothing that a browser lacks', () => {
  const reached = new Set([join(ROOT, 'dist/client/index.js')])
  const packages = new Set()
  for (const file of reached) {
    for (const { fileName } of ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
      if (fileName.startsWith('.')) reached.add(join(dirname(file), fileName))
      else packages.add(fileName)
    }
  }
  expect([...packages]).toEqual(['eventsource-parser', 'openapi-fetch'])
})
