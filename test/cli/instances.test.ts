import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { createDatabase, roles } from '../support/database.ts'
import { api, times } from '../support/http.ts'
import { scratch, serve } from '../support/process.ts'

const INSTANCES = 4

test.each(roles)(
  'processes that start at once on the empty database of a %s all serve, and one shows a token',
  async (role) => {
    await using folder = await scratch()
    await using database = await createDatabase({ role })
    // Holds each process at its first change to the database, and lets them go together.
    const gate = new pg.Client(database.superuserUrl).on('error', () => {})
    await gate.connect()
    await gate.query('begin; create schema typestate')
    const starting = times(INSTANCES, async () => {
      const service = await serve({ cwd: folder.path, env: { DATABASE_URL: database.url } })
      onTestFinished(service[Symbol.asyncDispose])
      return service
    })
    const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`
    await expect.poll(() => database.sql(waiting), { timeout: 40_000 }).toHaveLength(INSTANCES)
    await gate.end()
    const services = await starting

    const tokens = services.flatMap(
      ({ output }) => /Token +(tsr_\S+)/.exec(output.stdout)?.[1] ?? [],
    )
    expect(tokens).toHaveLength(1)
    const admins = services.map(({ address }) => api(address, tokens[0]))
    for (const admin of admins) await admin.create('tasks', { name: 'a' })
    for (const admin of admins) expect(await admin.all('/v1/tasks')).toHaveLength(INSTANCES)
  },
)
