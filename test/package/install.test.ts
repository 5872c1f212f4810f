import { once } from 'node:events'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { ADMIN_TOKEN } from '../support/http.ts'
import { codeBlocks } from '../support/markdown.ts'
import { ROOT, scratch, serve } from '../support/process.ts'
import { sh } from './shell.ts'

const folder = await scratch()
afterAll(() => folder[Symbol.asyncDispose]())

const tarball = join(
  folder.path,
  (await sh(ROOT, `npm pack --silent --pack-destination '${folder.path}'`)).trim(),
)

const WALK = `
import { createClient, isRefusal, type OrderResource } from './sdk.ts'

const client = createClient({ baseUrl: process.argv[2]!, token: process.argv[3] })
const customer = await client.customers.create({ email: 'a@example.org', pin: '1234', blocked: true })
const open = await client.orders.create({ customerId: customer.id, cents: 1200 })
const reason = await client.orders.pay(open, { receipt: 'r' }).catch((error) => isRefusal<OrderResource>(error) && error.members.reason)
await client.customers.update(customer, { blocked: false })
const paid = await client.orders.remark(await client.orders.pay(open, { receipt: 'r' }), { text: 'gift' })
const sent = await client.orders.ship(paid, { tracking: 't' })
const { spent } = await client.getSpending({ params: { id: customer.id } })
if (sent.state === 'shipped') console.log(reason, paid.stateData.remarks[0], sent.stateData.tracking, spent)

export function mistakes() {
  // @ts-expect-error an open order cannot be shipped
  client.orders.ship(open)
  // @ts-expect-error an order's id is not a customer's
  client.customers.get(open.id)
  // @ts-expect-error a write-only field is never read back
  return customer.pin
}`

const SHOP = `${readFileSync(join(ROOT, 'test/support/shop.ts'), 'utf8').replace('../../index.ts', 'typestate-records')}
import { type Database, type ReadWrite, type UserId, defineRoute } from 'typestate-records'
export type { records } from 'typestate-records/fastify'
export type { tasks } from 'typestate-records/resources'

export const context = { mailer: { sent: [] } }
export const routes = [
  defineRoute({
    method: 'GET', path: '/v1/customers/{id}/spending', operationId: 'getSpending', summary: 'Spending',
    needs: [can(customers, 'read')], params: { id: ref(customers) }, response: Type.Object({ spent: Type.Integer() }),
    handle: async (tx, { params }) => ({ spent: (await tx.customers.get(params.id)).spent }),
  }),
]
export async function count(db: Database<ReadWrite, typeof resources>, user: UserId) {
  await using tx = await db.beginRead(user)
  return await tx.orders.count()
}`

test.each([
  ['tarball', tarball, '5.9'],
  ['git URL', `git+file://${ROOT}`, '7'],
])(
  'installed from its %s, it serves a shop, whose SDK walks an order through its states',
  async (name, source, typescript) => {
    const cwd = join(folder.path, name)
    mkdirSync(cwd)
    for (const [file, text] of Object.entries({
      'package.json': '{"type":"module"}',
      'shop.ts': SHOP,
      'walk.ts': WALK,
    })) {
      writeFileSync(join(cwd, file), text)
    }
    await sh(
      cwd,
      `npm install '${source}' typescript@${typescript} @types/node@20
    npx typestate-records migrate generate shop.ts
    npx typestate-records sdk shop.ts
    npx tsc --strict --declaration --emitDeclarationOnly --outDir out --target es2022 --module nodenext --types node --allowImportingTsExtensions shop.ts walk.ts`,
    )
    await using service = await serve(
      { cwd, env: { ADMIN_TOKEN }, main: join(cwd, 'node_modules/.bin/typestate-records') },
      'shop.ts',
    )

    expect(await sh(cwd, `npx tsx walk.ts ${service.address} ${ADMIN_TOKEN}`)).toBe(
      'blocked gift t 1200\n',
    )
  },
)

test('publint and attw find nothing wrong with the tarball', async () => {
  expect(await sh(ROOT, `npx publint run --strict '${tarball}'`)).toContain('All good')
  expect(
    await sh(ROOT, `npx attw --profile esm-only --no-definitely-typed '${tarball}'`),
  ).toContain('typestate-records/client')
})

test('the tutorial, followed to the letter, ends in a published post', async () => {
  // A second terminal: its own process group, which is ended by its id when the script ends.
  const inBackground = (command: string) => `
    set -m; ${command.trim()} >../service.log 2>&1 & service=$!; set +m
    trap 'kill -INT -- -$service; wait $service || true' EXIT
    for _ in $(seq 300); do grep -q 'ready at' ../service.log && break; sleep 0.2; done`
  const steps = codeBlocks('docs/tutorial.md').map(({ file, code }) =>
    file
      ? `cat >${file} <<'END'\n${code}END`
      : code === 'npm run dev\n'
        ? inBackground(code)
        : code,
  )

  const output = await sh(folder.path, steps.join('\n'), {
    PACKAGE: tarball,
    PORT: await freePort(),
  })
  expect(output).toMatch(/^published at \d{4}-/m)
})

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return String(port)
}
