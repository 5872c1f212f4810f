// A screen is a user's newest orders, each with its newest lines.
import { Line, type Member } from '../access/line.ts'
import { usageOf } from '../processes.js'
import { CHILDREN, PARENTS, type Server } from './servers.ts'

const CONNECTIONS = 16

export interface Reader {
  readonly who: Member
  readonly parents: readonly string[]
}

export interface Turn {
  readonly rate: number
  readonly nodeUs: number
  readonly postgresUs: number
}

/** A user whose orders each have so many `others` besides the lines that a screen shows. */
export async function newReader(server: Server, others: number): Promise<Reader> {
  const { orders, lines, orderId } = server.names
  const who = await server.newUser()
  const { rows } = await server.database.query<{ id: string }>(
    `insert into ${orders} (id, owner, created, title)
     select uuidv7(), $1, now() - n * interval '1 minute', 'Order ' || n
     from generate_series(1, ${PARENTS}) n returning id`,
    [who.id],
  )
  // By turns, so that no order's lines lie together.
  await server.database.query(
    `insert into ${lines} (id, owner, created, ${orderId}, product, quantity)
     select uuidv7(), owner, created + n * interval '1 second', id, 'Product ' || n, n
     from ${orders}, generate_series(1, ${CHILDREN + others}) n where owner = $1 order by n`,
    [who.id],
  )
  return { who, parents: rows.map(({ id }) => id) }
}

/** Throws unless the answers hold every parent, and just the newest children of each. */
export async function verify(
  server: Server,
  screen: readonly string[],
  others: number,
): Promise<void> {
  using line = new Line(server.address)
  let text = ''
  for (const request of screen) text += (await line.send(request)).toString()
  const parents = text.match(/"Order \d+"/g) ?? []
  const children = Array.from(text.matchAll(/"Product (\d+)"/g), ([, n]) => Number(n))
  const isWhole = parents.length === PARENTS && children.length === PARENTS * CHILDREN
  if (!isWhole || children.some((n) => n <= others))
    throw new Error(`A wrong screen: ${text.slice(0, 500)}`)
}

export async function drive(
  server: Server,
  screens: readonly string[][],
  seconds: number,
): Promise<Turn> {
  const before = await cpuOf(server)
  const started = performance.now()
  let sent = 0
  const keepSending = async (): Promise<void> => {
    using line = new Line(server.address)
    while (performance.now() - started < seconds * 1000) {
      for (const request of screens[sent++ % screens.length] ?? []) await line.send(request)
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, keepSending))
  const rate = (sent * 1000) / (performance.now() - started)
  const spent = { nodeUs: 0, postgresUs: 0 }
  for (const [pid, ms] of await cpuOf(server)) {
    spent[pid === server.pid ? 'nodeUs' : 'postgresUs'] +=
      ((ms - (before.get(pid) ?? 0)) * 1000) / sent
  }
  return { rate, ...spent }
}

/** The CPU time so far, in ms, of the server's process and of each of its backends. */
async function cpuOf({ pid, database }: Server): Promise<Map<number, number>> {
  const { rows } = await database.query<{ pid: number }>(
    `select pid from pg_stat_activity where datname = current_database() and backend_type = 'client backend'`,
  )
  return new Map([{ pid }, ...rows].map((each) => [each.pid, usageOf(each.pid).cpuMs || 0]))
}
