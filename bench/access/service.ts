import { randomUUID } from 'node:crypto'
import { mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import { type Instance, generateMigrations, startInstance } from '../growth/instance.ts'
import { usageOf } from '../processes.js'
import { Line, type Member } from './line.ts'
import type { Variant } from './resources.ts'

const MODULE = fileURLToPath(new URL('resources.ts', import.meta.url))

export interface Host {
  readonly folder: string
  readonly url: string
}

/** A service with a database of its own. */
export class Service implements AsyncDisposable {
  readonly variant: Variant
  readonly #instance: Instance
  readonly #database: pg.Client
  readonly #admin: Member

  static async start({ folder, url }: Host, variant: Variant): Promise<Service> {
    const token = randomUUID()
    const name = `bench_${token.slice(0, 8)}`
    const server = new pg.Client(url)
    await server.connect()
    await server.query(`create database ${name}`).finally(() => server.end())
    const { href } = Object.assign(new URL(url), { pathname: name })
    const env = { PORT: '0', LOG_LEVEL: 'error', RATE_LIMIT: '0', ACCESS: variant }
    const cwd = mkdtempSync(join(folder, variant))
    const place = { cwd, module: MODULE, env: { ...env, DATABASE_URL: href, ADMIN_TOKEN: token } }
    await generateMigrations(place)
    const instance = await startInstance(place)
    const database = new pg.Client(href)
    await database.connect()
    return new Service(variant, instance, database, { id: '', token })
  }

  private constructor(variant: Variant, instance: Instance, database: pg.Client, admin: Member) {
    this.variant = variant
    this.#instance = instance
    this.#database = database
    this.#admin = admin
  }

  line(): Line {
    return new Line(this.#instance.address)
  }

  /** A new user for each list of roles. Where records are a team's, they make up a new team. */
  async members<const Roles extends readonly (readonly string[])[]>(
    roles: Roles,
  ): Promise<{ [At in keyof Roles]: Member }> {
    using line = this.line()
    const newUser = (): Promise<Member> =>
      line.json(this.#admin, 'POST', 'users', { name: randomUUID() })
    const founder = await newUser()
    const team =
      this.variant === 'own'
        ? undefined
        : (await line.json<{ id: string }>(founder, 'POST', 'teams', { name: 'Bench' })).id
    const members: Member[] = []
    for (const held of roles) {
      const user = await newUser()
      if (team) await line.json(founder, 'PUT', `teams/${team}/members/${user.id}`, { roles: held })
      members.push({ ...user, team })
    }
    return members as never
  }

  async import(who: Member, resource: string, rows: readonly object[]): Promise<void> {
    using line = this.line()
    const file = rows.map((row) => JSON.stringify(row)).join('\n')
    const report = await line.json<{ created: number }>(who, 'POST', `${resource}/import`, file)
    if (report.created !== rows.length) throw new Error(JSON.stringify(report).slice(0, 500))
  }

  /** The first column of a statement that goes past the service. */
  async sql(text: string, ...values: unknown[]): Promise<string[]> {
    const { rows } = await this.#database.query<unknown[]>({ text, values, rowMode: 'array' })
    return rows.map(([first]) => String(first))
  }

  /** The CPU time so far, in ms, of the service's process and of each of its backends. */
  async cpu(): Promise<{ node: number; backends: Map<string, number> }> {
    const pids = await this.sql(
      `select pid from pg_stat_activity where datname = current_database() and backend_type = 'client backend'`,
    )
    const backends = new Map(pids.map((pid) => [pid, usageOf(pid).cpuMs || 0]))
    return { node: usageOf(this.#instance.pid).cpuMs, backends }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#database.end()
    await this.#instance[Symbol.asyncDispose]()
  }
}

export function newClaims(count: number, watchers: readonly string[] = []): object[] {
  return Array.from({ length: count }, (_, n) => ({ purpose: `Journey ${n}`, cents: n, watchers }))
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN
}
