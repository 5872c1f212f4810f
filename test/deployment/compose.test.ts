// Needs no Docker engine: it plays the containers' parts, with the file's own settings and scripts.
import { copyFile, mkdir, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { SETTING_NAMES } from '../../cli/settings.ts'
import { handOver, setupAccount } from '../../db/embedded/account.ts'
import { freePort } from '../../db/embedded/postmaster.ts'
import { patiently } from '../support/cluster.ts'
import { startDaemon } from '../support/daemon.ts'
import { query } from '../support/database.ts'
import { api } from '../support/http.ts'
import { ROOT, scratch, serve } from '../support/process.ts'
import { after, serverOf, untilReadFrom } from '../support/replicas.ts'
import { PATH, exec, initdb, listenOn } from './support.ts'

async function composeServices(env: Record<string, string> = {}) {
  // In place of the developer's .env.
  await using folder = await scratch()
  const file = join(folder.path, '.env')
  await writeFile(
    file,
    Object.entries(env).map(([name, value]) => `${name}=${value}\n`),
  )
  const { stdout } = await exec('docker-compose', ['--env-file', file, 'config'], {
    cwd: ROOT,
    env: { PATH },
  })
  return parse(stdout).services
}

/** The file that a service has at `target`. Compose 1 prints a mount as text, Compose 2 as an object. */
function mountedAt(target: string, { volumes }) {
  const mounts = volumes.map((mount) => mount.split?.(':') ?? [mount.source, mount.target])
  return mounts.find(([, at]) => at.startsWith(target))[0]
}

/**
 * Leaves a slot that a replica cannot use, as PostgreSQL 18 does when one falls too far behind.
 * PostgreSQL 15 takes a lost slot up again, so here it is replaced by one of the wrong kind.
 */
async function spoilSlot(url: string) {
  const slots = () => query(url, 'select active from pg_replication_slots')
  await expect.poll(slots, patiently).toEqual([{ active: false }])
  await query(url, `select pg_drop_replication_slot('replica')`)
  await query(url, `select pg_create_logical_replication_slot('replica', 'pgoutput')`)
}

test('only the service is published, on loopback, and it has no fixed admin token', async () => {
  const { service, ...databases } = await composeServices()

  expect(service.ports).toHaveLength(1)
  expect(JSON.stringify(service.ports)).toContain('127.0.0.1')
  expect(service.environment.ADMIN_TOKEN).toBe('')
  expect(Object.keys(databases)).toEqual(['primary', 'replica'])
  for (const database of Object.values(databases)) expect(database).not.toHaveProperty('ports')
})

test("every setting in .env reaches the service, but for the stack's own, and no other secret", async () => {
  const own = ['HOST', 'PORT', 'DATA_DIR', 'DATABASE_URL', 'DATABASE_REPLICA_URLS']
  const settings = Object.fromEntries(
    SETTING_NAMES.filter((name) => !own.includes(name)).map((name) => [name, `my-${name}`]),
  )
  const { service } = await composeServices({ ...settings, POSTGRES_PASSWORD: 'hunter2' })

  expect(service.environment).toMatchObject(settings)
  expect(JSON.stringify(service)).not.toContain('hunter2')
})

test.each([
  ['default', {}],
  ['chosen', { POSTGRES_PASSWORD: 'a1', RECORDS_PASSWORD: 'b2', REPLICATION_PASSWORD: 'c3' }],
])(
  'with the %s passwords, the scripts give a plain owner a primary and a replica',
  async (_, env) => {
    const services = await composeServices(env)
    const ports = { primary: await freePort(), replica: await freePort() }
    const environmentOf = (name: string) =>
      JSON.parse(
        JSON.stringify(services[name].environment).replace(
          /@(primary|replica):5432/g,
          (_address, host) => `@127.0.0.1:${ports[host]}`,
        ),
      )
    const { DATABASE_URL, DATABASE_REPLICA_URLS } = environmentOf('service')
    await using folder = await scratch()
    const cwd = folder.path
    await copyFile(
      mountedAt('/docker-entrypoint-initdb.d/', services.primary),
      join(cwd, 'primary.sh'),
    )
    await copyFile(
      mountedAt(services.replica.entrypoint[1], services.replica),
      join(cwd, 'replica.sh'),
    )
    await mkdir(join(cwd, 'copy.partial'))
    await writeFile(join(cwd, 'copy.partial/left by an interrupted copy'), '')
    await handOver(cwd, await setupAccount())

    const onPrimary = { ...environmentOf('primary'), PATH, PGDATA: join(cwd, 'data') }
    const superuser = `postgres://postgres:${onPrimary.POSTGRES_PASSWORD}@127.0.0.1:${ports.primary}/postgres`
    const startPrimary = () =>
      startDaemon(['postgres', '--wal_level=logical', ...listenOn(ports.primary, cwd)], {
        cwd,
        env: onPrimary,
        url: superuser,
      })
    await initdb(cwd, onPrimary.POSTGRES_PASSWORD)
    // In the image the replica is not on loopback, so initdb's lines for replication do not admit it.
    await writeFile(
      join(cwd, 'data/pg_hba.conf'),
      'local all all trust\nhost all all all scram-sha-256\n',
    )
    {
      await using _temporary = await startPrimary()
      await exec('./primary.sh', {
        ...(await setupAccount()),
        cwd,
        env: { ...onPrimary, PGHOST: cwd, PGPORT: `${ports.primary}` },
      })
    }
    await using _primary = await startPrimary()
    const startReplica = () =>
      startDaemon(['bash', 'replica.sh', ...listenOn(ports.replica)], {
        cwd,
        env: { ...environmentOf('replica'), PATH, PGDATA: join(cwd, 'copy') },
        url: DATABASE_REPLICA_URLS,
      })
    await using replica = await startReplica()
    await using service = await serve({ cwd, env: environmentOf('service') })
    const admin = api(service.address, /Token +(tsr_\S+)/.exec(service.output.stdout)[1])

    const first = await admin.post('/v1/tasks', { name: 'first' })
    expect((await untilReadFrom('replica', admin, after(first))).body.items).toEqual([first.body])
    const powers = `select rolsuper or rolcreaterole or rolcreatedb or rolbypassrls or rolreplication as any
    from pg_roles where rolname = current_user`
    expect(await query(DATABASE_URL, powers)).toEqual([{ any: false }])
    expect(await query(superuser, 'select active from pg_replication_slots')).toEqual([
      { active: true },
    ])

    await replica.stop()
    const second = await admin.post('/v1/tasks', { name: 'second' })
    expect(serverOf(await admin.get('/v1/tasks'))).toBe('primary')
    await using restarted = await startReplica()
    expect((await untilReadFrom('replica', admin, after(second))).body.items).toHaveLength(2)

    await restarted.stop()
    await spoilSlot(superuser)
    await rm(join(cwd, 'copy'), { recursive: true })
    const third = await admin.post('/v1/tasks', { name: 'third' })
    await using _copiedAgain = await startReplica()
    expect((await untilReadFrom('replica', admin, after(third))).body.items).toHaveLength(3)
  },
)
