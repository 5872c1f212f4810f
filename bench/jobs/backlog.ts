// How fast a backlog of jobs drains, beside the same transitions taken over HTTP.
import { setTimeout as sleep } from 'node:timers/promises'
import { Line, type Member, request } from '../access/line.ts'
import { median } from '../access/service.ts'
import type { Instance } from '../growth/instance.ts'
import { usageOf } from '../processes.js'

const AIM = 0.5
const CONNECTIONS = 32
const GIVE_UP_MS = 120_000

export interface Site {
  readonly instance: Instance
  readonly users: readonly [Member, ...Member[]]
  /** The first column of a statement that goes past the service. */
  readonly sql: (text: string, ...values: unknown[]) => Promise<string[]>
}

interface Way {
  readonly title: string
  readonly resource: string
  /** Makes so many open records, and gives what has them all shut. */
  readonly prepare: (site: Site, count: number) => Promise<() => Promise<unknown>>
}

interface Turn {
  readonly rate: number
  readonly nodeUs: number
  readonly postgresUs: number
}

const WAYS: readonly Way[] = [
  {
    title: 'a request',
    resource: 'notes',
    async prepare(site, count) {
      await fill(site, site.users, 'notes', count)
      const open = `select id from records.notes where state = 'open' and owner = $1`
      const requests: [order: string, request: string][] = []
      for (const user of site.users) {
        for (const id of await site.sql(open, user.id)) {
          requests.push([id.slice(-8), request(user, 'POST', `notes/${id}/shut`)])
        }
      }
      const waiting = requests.sort().values() // The end of an id is random.
      const keepSending = async (): Promise<void> => {
        using line = new Line(site.instance.address)
        for (const [, next] of waiting) await line.send(next)
      }
      return () => Promise.all(Array.from({ length: CONNECTIONS }, keepSending))
    },
  },
  {
    title: 'a timer',
    resource: 'offers',
    async prepare(site, count) {
      await fill(site, site.users, 'offers', count)
      await site.sql(`update typestate.jobs set due = now(), next = now()
        where actor is null and "recordId" = any(array(select id from records.offers where state = 'open'))`)
      return () => untilAllShut(site, 'offers')
    },
  },
  {
    title: 'an effect',
    resource: 'orders',
    async prepare(site, count) {
      await fill(site, [site.users[0]], 'orders', count) // One import, so that all are due at once.
      return () => untilAllShut(site, 'orders')
    },
  },
]

/** Prints a table, and says whether the aim is met. */
export async function compareBacklogs(
  site: Site,
  { backlog, rounds }: { readonly backlog: number; readonly rounds: number },
): Promise<boolean> {
  const cells = WAYS.map((way) => ({ way, turns: [] as Turn[] }))
  // The first round is for V8's compiler.
  for (let round = -1; round < rounds; round++) {
    for (const { way, turns } of round % 2 ? cells : cells.toReversed()) {
      const turn = await takeTurn(site, way, backlog)
      if (round >= 0) turns.push(turn)
    }
  }
  console.log('| A transition by | A second | Of requests | Node µs | PostgreSQL µs | Aim |')
  console.log('| --- | --: | --: | --: | --: | --- |')
  let isMet = true
  for (const [index, { way, turns }] of cells.entries()) {
    const of = (key: keyof Turn): string => median(turns.map((turn) => turn[key])).toFixed()
    const ratio = median(turns.map(({ rate }, at) => rate / (cells[0]?.turns[at]?.rate ?? NaN)))
    const verdict = !index ? '' : ratio >= AIM ? 'met' : 'missed'
    isMet &&= ratio >= AIM
    console.log(
      `| ${way.title} | ${of('rate')} | ${ratio.toFixed(2)}× | ${of('nodeUs')} | ${of('postgresUs')} | ${verdict} |`,
    )
  }
  return isMet
}

export async function untilAllShut({ sql }: Site, resource: string, everyMs = 250): Promise<void> {
  const end = performance.now() + GIVE_UP_MS
  while ((await sql(`select 1 from records.${resource} where state = 'open' limit 1`)).length) {
    if (performance.now() > end) throw new Error(`Some ${resource} were never shut.`)
    await sleep(everyMs)
  }
}

/** The time is from the first transition to the last, by the records' own stamps. */
async function takeTurn(site: Site, { prepare, resource }: Way, count: number): Promise<Turn> {
  const [since] = await site.sql('select now()::text')
  const drain = await prepare(site, count)
  const before = await cpuOf(site)
  await drain()
  const after = await cpuOf(site)
  const [rate] = await site.sql(
    `select count(*) / extract(epoch from max(modified) - min(modified)) from records.${resource} where created >= $1`,
    since,
  )
  const usOf = (pid: number): number =>
    (((after.get(pid) ?? 0) - (before.get(pid) ?? 0)) * 1000) / count
  const nodeUs = usOf(site.instance.pid)
  const allUs = [...after.keys()].reduce((sum, pid) => sum + usOf(pid), 0)
  return { rate: Number(rate), nodeUs, postgresUs: allUs - nodeUs }
}

/** In ms so far, for the service's process and each of its backends. */
async function cpuOf({ sql, instance }: Site): Promise<Map<number, number>> {
  const backends = await sql(
    `select pid from pg_stat_activity where starts_with(application_name, 'typestate-records')`,
  )
  const pids = [instance.pid, ...backends.map(Number)]
  return new Map(pids.map((pid) => [pid, usageOf(pid).cpuMs || 0]))
}

async function fill(
  { instance }: Site,
  users: readonly Member[],
  resource: string,
  count: number,
): Promise<void> {
  using line = new Line(instance.address)
  const file = '{"title":"Spring sale"}\n'.repeat(count / users.length)
  for (const user of users) await line.json(user, 'POST', `${resource}/import`, file)
}
