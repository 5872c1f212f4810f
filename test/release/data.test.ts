// The second promise: what a release stored opens whole.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { startEmbedded } from '../../db/embedded/server.ts'
import { roles } from '../support/database.ts'
import { api } from '../support/http.ts'
import { serve } from '../support/process.ts'
import { startInstance } from '../support/service.ts'
import { recorded, recording, releases, upgradedProject } from './releases.ts'

const MODULES = { shipped: [], project: ['resources.ts'] }

describe.each(releases)('data stored by %s', { timeout: 240_000 }, (release) => {
  test.each(Object.keys(MODULES).flatMap((name) => roles.map((role) => [name, role])))(
    'the %s database, opened by a %s, gives the answers that the release gave',
    async (name, role) => {
      const stored = recording(release, name)
      await using project = await upgradedProject(release)
      await using database = await stored.database({ role })
      const env = { DATABASE_URL: database.url }
      await using service = await serve({ ...project, env }, ...MODULES[name])

      await stored.expectSameWalks(service.address)
      await stored.expectSameAnswers(service.address)
      await project.command(['check', ...MODULES[name]], env)
    },
  )

  test('is searched by the rules of today', async () => {
    const stored = recording(release, 'shipped')
    await using database = await stored.database()
    await using service = await startInstance(database.url)
    const owner = api(service.address, stored.tokens.owner)
    const titles = async (query: Record<string, string>) =>
      (await owner.all(`/v1/bookmarks?${new URLSearchParams(query)}`)).map(({ title }) => title)

    expect(await titles({ q: 'مدرسة' })).toEqual(['مَدْرَسَة'])
    expect(await titles({ q: 'ภาษาไทย' })).toEqual(['ภาษาไทยง่ายมาก'])
    expect(await titles({ q: 'istanbul' })).toEqual(['İstanbul'])
    expect(await titles({ 'title.contains': 'istanbul' })).toEqual(['İstanbul'])
  })

  test('takes a migration that is generated from its snapshot', async () => {
    const stored = recording(release, 'project')
    await using project = await upgradedProject(release)
    await using database = await stored.database()
    const module = join(project.cwd, 'resources.ts')
    const changed = readFileSync(module, 'utf8')
      .replaceAll('doorCode', 'pin')
      .replace('    cents: Type', '    gift: Type.Boolean({ default: false }),\n$&')
    writeFileSync(module, changed)
    const rename = ['--rename', 'customers.doorCode=pin']
    await project.command(['migrate', 'generate', 'resources.ts', ...rename])
    await using service = await serve({ ...project, env: { DATABASE_URL: database.url } }, module)

    const orders = await api(service.address, stored.tokens.owner).all('/v1/orders?gift=false')
    expect(orders).toHaveLength(5)
    expect(await database.sql('select pin from records.customers order by pin')).toEqual([
      { pin: 'write-only 1' },
      { pin: 'write-only 2' },
    ])
  })

  test("a data directory that is laid out and configured as the release's is served", async () => {
    const { dataDirectory, cluster } = recorded(release, 'interface')
    const stored = recording(release, 'shipped')
    await using project = await upgradedProject(release)
    // The cluster's own files are too large to keep, and depend only on PostgreSQL's major version.
    const donor = await startEmbedded(join(project.cwd, 'donor'))
    await stored.restore(new URL('postgres', donor.url).href).finally(() => donor.stop())
    expect(readFileSync(join(donor.directory, 'PG_VERSION'), 'utf8')).toBe(cluster.PG_VERSION)
    expect(dataDirectory).toEqual(['postgres', 'postgres.password'])
    const data = join(project.cwd, '.data')
    mkdirSync(data, { mode: 0o700 })
    renameSync(donor.directory, join(data, 'postgres'))
    writeFileSync(join(data, 'postgres.password'), `${new URL(donor.url).password}\n`, {
      mode: 0o600,
    })
    for (const name of ['postgresql.conf', 'pg_hba.conf'])
      writeFileSync(join(data, 'postgres', name), cluster[name])

    await using service = await serve(project)
    await stored.expectSameAnswers(service.address)
  })
})
