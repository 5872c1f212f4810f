// Each server with a database of its own, and the ways in which it can be asked for one screen.
import { createHmac, randomUUID } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import { Line, type Member, request } from '../access/line.ts'
import type { Host } from '../access/service.ts'
import { generateMigrations } from '../growth/instance.ts'
import { start } from '../processes.js'

export const PARENTS = 50
export const CHILDREN = 10
const POOL_SIZE = '10'

export interface Server {
  readonly address: string
  readonly pid: number
  readonly database: pg.Client
  /** The two tables, and the column that joins them. */
  readonly names: { readonly orders: string; readonly lines: string; readonly orderId: string }
  readonly newUser: () => Promise<Member>
  readonly ways: readonly Way[]
}

export interface Way {
  readonly name: string
  /** It cannot limit each parent's children, and so serves only where all are wanted. */
  readonly takesAll?: true
  /** Sent in turn. The parents' ids are given, so that no client spends time on parsing. */
  readonly requests: (who: Member, parents: readonly string[]) => string[]
}

const at = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

export async function startOurs(stack: AsyncDisposableStack, host: Host): Promise<Server> {
  const { database, url } = await newDatabase(stack, host, 'ours')
  const admin = { id: '', token: randomUUID() }
  const quiet = { HOST: '127.0.0.1', PORT: '0', LOG_LEVEL: 'error', RATE_LIMIT: '0' }
  const env = {
    ...quiet,
    NODE_ENV: 'production',
    DATABASE_URL: url,
    ADMIN_TOKEN: admin.token,
    DATABASE_POOL_SIZE: POOL_SIZE,
  }
  const module = at('resources.ts')
  await generateMigrations({ cwd: host.folder, module, env })
  const { address, pid } = await run(
    stack,
    host,
    [at('../../dist/cli/main.js'), 'serve', module],
    env,
  )
  const include = encodeURIComponent(JSON.stringify({ lines: { limit: CHILDREN } }))
  return {
    address,
    pid,
    database,
    names: { orders: 'records.orders', lines: 'records.lines', orderId: '"orderId"' },
    newUser: async () => {
      using line = new Line(address)
      return await line.json<Member>(admin, 'POST', 'users', { name: randomUUID() })
    },
    ways: [
      {
        name: 'typestate-records',
        requests: (who) => [request(who, 'GET', `orders?limit=${PARENTS}&include=${include}`)],
      },
    ],
  }
}

const ENVELOPE = `id uuid primary key, owner uuid, created timestamptz(3), modified timestamptz(3) default now(), version integer default 1`
const PEER_SCHEMA = `
  create table orders (${ENVELOPE}, title text);
  create table lines (${ENVELOPE}, order_id uuid references orders, product text, quantity integer);
  create index on orders (owner, created, id);
  create index on lines (owner, order_id, created, id);`

const NEWEST = 'orderBy: [{field: created, direction: DESC}, {field: id, direction: DESC}]'
const QUERY = `{ orders(limit: ${PARENTS}, ${NEWEST}) { id owner created modified version title
  lines(limit: ${CHILDREN}, ${NEWEST}) { id owner created modified version product quantity } } }`

export async function startPlatformatic(stack: AsyncDisposableStack, host: Host): Promise<Server> {
  const { database, url } = await newDatabase(stack, host, 'platformatic')
  await database.query(PEER_SCHEMA)
  const secret = randomUUID()
  const env = { NODE_ENV: 'production', DATABASE_URL: url, JWT_SECRET: secret, POOL_SIZE }
  const settings = { ...env, ENTITIES: 'order,line', GRAPHQL: 'true' }
  const { address, pid } = await run(stack, host, [at('../peers/platformatic.js')], settings)
  const atRoot = (...asked: Parameters<typeof request>): string =>
    request(...asked).replace(' /v1/', ' /')
  const newest = 'orderby.created=desc&orderby.id=desc'
  return {
    address,
    pid,
    database,
    names: { orders: 'orders', lines: 'lines', orderId: 'order_id' },
    newUser: () => Promise.resolve(signedIn(randomUUID(), secret)),
    ways: [
      {
        name: 'Platformatic DB, REST in two requests',
        takesAll: true,
        requests: (who, parents) => [
          atRoot(who, 'GET', `orders?limit=${PARENTS}&${newest}`),
          atRoot(
            who,
            'GET',
            `lines?limit=${PARENTS * CHILDREN}&where.orderId.in=${parents.join()}`,
          ),
        ],
      },
      {
        name: 'Platformatic DB, GraphQL',
        requests: (who) => [atRoot(who, 'POST', 'graphql', { query: QUERY })],
      },
    ],
  }
}

function signedIn(id: string, secret: string): Member {
  const claims = [
    { alg: 'HS256', typ: 'JWT' },
    { sub: id, role: 'user' },
  ]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.')
  return {
    id,
    token: `${claims}.${createHmac('sha256', secret).update(claims).digest('base64url')}`,
  }
}

async function newDatabase(
  stack: AsyncDisposableStack,
  host: Host,
  name: string,
): Promise<{ database: pg.Client; url: string }> {
  const server = new pg.Client(host.url)
  await server.connect()
  await server.query(`create database ${name}`).finally(() => server.end())
  const url = Object.assign(new URL(host.url), { pathname: name }).href
  const database = new pg.Client(url)
  await database.connect()
  stack.defer(() => database.end())
  return { database, url }
}

async function run(
  stack: AsyncDisposableStack,
  { folder }: Host,
  args: string[],
  env: Record<string, string>,
): Promise<Pick<Server, 'address' | 'pid'>> {
  const server = stack.use(start(process.execPath, args, { cwd: folder, env, ipc: false }))
  return { address: await server.address(), pid: Number(server.pid) }
}
