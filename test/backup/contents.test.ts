import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { takeSnapshot } from '../../db/backup/snapshot.ts'
import { migrate, migrationStatus } from '../../db/migrations/apply.ts'
import { readMigrations } from '../../db/migrations/folder.ts'
import { maintain } from '../../db/schema/maintenance.ts'
import { pathIn, recording, releases, upgradedProject } from '../release/releases.ts'
import { createDatabase, query, roles } from '../support/database.ts'
import { serve } from '../support/process.ts'
import { startInstance, startService } from '../support/service.ts'
import { expectToMove } from './moving.ts'
import { BY_HAND, SHIPPED, backupOf, contentsOf, migrated, observe, restoreTo } from './support.ts'

const addTasks = (count: number) => `insert into records.tasks (id, owner, name)
  select gen_random_uuid(), gen_random_uuid(), 'a' from generate_series(1, ${count})`

async function session(url: string) {
  const client = new pg.Client(url)
  await client.connect()
  return Object.assign(client, { [Symbol.asyncDispose]: () => client.end() })
}

test('a service that is backed up under load goes on from the restore', async () => {
  await using source = await createDatabase({ role: 'superuser' })
  await using target = await createDatabase()
  await expectToMove([source.url, target.url], async (from, to) =>
    restoreTo(to, await backupOf(from)),
  )
})

test.each(roles)(
  'what was made by hand is restored by a %s, whatever the settings at either end',
  async (role) => {
    await using source = await migrated(`${BY_HAND}; ${addTasks(3)}`)
    await using target = await createDatabase({
      role,
      clauses: `template template0 locale_provider icu icu_locale 'tr'`,
    })
    await source.sql(`alter database ${source.name} set timezone = 'Asia/Kathmandu';
      alter database ${source.name} set datestyle = 'SQL, DMY';
      alter database ${source.name} set intervalstyle = sql_standard;
      alter database ${source.name} set extra_float_digits = -3`)
    await target.sql(`alter database ${target.name} set timezone = 'America/St_Johns';
      alter database ${target.name} set datestyle = 'SQL, MDY';
      alter database ${target.name} set array_nulls = off;
      create extension citext`)
    const observer = observe()
    await restoreTo(target.url, await backupOf(source.url, observer), observer)

    expect(observer.warnings).toEqual([])
    expect(await contentsOf(target.url)).toEqual(await contentsOf(source.url))
    await target.sql(addTasks(1))
    expect(await target.sql('select audits(), max(id) from audit')).toEqual([
      { audits: '5', max: 5 },
    ])
    await expect(target.sql('insert into eggs values (2, 9)')).rejects.toThrow(/foreign key/)
  },
)

test('the planner knows the rows after a restore', async () => {
  await using source = await migrated(addTasks(300))
  await using target = await createDatabase()
  await restoreTo(target.url, await backupOf(source.url))
  expect(
    await target.sql(
      `select n_distinct from pg_stats where (tablename, attname) = ('tasks', 'owner')`,
    ),
  ).toEqual([{ n_distinct: -1 }])
})

test('a cursor that a write in flight held back gets the events that had overtaken it', async () => {
  await using service = await startService()
  const user = await service.user()
  await user.create('tasks', { name: 'first' })
  await using slow = await session(service.database.url)
  await slow.query(`begin; select typestate.next_event_id('${user.id}', null)`)
  await user.create('tasks', { name: 'overtaking' })
  const { items, next } = (await user.get('/v1/events')).body
  expect(items).toHaveLength(1)

  await using target = await createDatabase()
  await restoreTo(target.url, await backupOf(service.database.url))
  await using restored = await startInstance(target.url)
  await restored.as(user).create('tasks', { name: 'restored' })
  expect((await restored.as(user).get(`/v1/events?after=${next}`)).body.items).toMatchObject([
    { record: { name: 'overtaking' } },
    { record: { name: 'restored' } },
  ])
})

describe('beside a migration', () => {
  const file = (sql: string) => [...SHIPPED, { name: '0002_more.sql', sql, checksum: 'more' }]

  test('a backup waits for one that is under way, and holds all of it', async () => {
    await using source = await migrated(addTasks(3))
    await using gate = await session(source.url)
    await gate.query('select pg_advisory_lock(1)')
    const migrating = migrate(
      source.url,
      file(`alter table records.tasks alter priority type numeric; create table added as select 1 as n;
        set local lock_timeout = 0; select pg_advisory_xact_lock(1)`),
    )
    await source.untilBlocked()
    let opened
    const path = await backupOf(
      source.url,
      observe(() => (opened ??= gate.query('select pg_advisory_unlock(1)'))),
    )
    await migrating

    await using target = await createDatabase()
    await restoreTo(target.url, path)
    expect(await contentsOf(target.url)).toEqual(await contentsOf(source.url))
  })

  test('a table that is rewritten or made while the backup waits for its locks is whole in it', async () => {
    await using source = await migrated(addTasks(3))
    await using other = await session(source.url)
    await other.query(
      'begin; alter table records.tasks alter priority type numeric; create table added as select 1 as n',
    )
    const backingUp = backupOf(source.url)
    await source.untilBlocked()
    await other.query('commit')

    await using target = await createDatabase()
    await restoreTo(target.url, await backingUp)
    expect(await contentsOf(target.url)).toEqual(await contentsOf(source.url))
  })

  test('a table that is made while the backup waits cannot then be emptied under it', async () => {
    await using source = await migrated()
    await using other = await session(source.url)
    await other.query('begin; lock records.tasks; create table added ()')
    const committed = source.untilBlocked().then(() => other.query('commit'))
    await maintain(source.url, async (run) => {
      await takeSnapshot(run, [], () => {})
      await committed
      await expect(other.query('set lock_timeout = 1; truncate added')).rejects.toThrow(
        /lock timeout/,
      )
    })
  })
})

describe('nothing is lost silently', () => {
  const OPERATOR = 'create operator === (function = int4eq, leftarg = int, rightarg = int)'

  test('what a backup cannot hold is named at both ends', async () => {
    await using source = await migrated(
      `${OPERATOR}; select lo_create(0); create temp table passing ()`,
    )
    await using target = await createDatabase()
    const [out, back] = [observe(), observe()]
    await restoreTo(target.url, await backupOf(source.url, out), back)
    expect(out.warnings).toEqual([
      expect.stringContaining('operator public.==='),
      expect.stringContaining('large objects'),
    ])
    expect(back.warnings).toEqual(out.warnings)
  })

  test('a backup that would not restore is refused', async () => {
    await using source = await migrated(
      `${OPERATOR}; create view same as select 1 === 1 as is_same`,
    )
    await expect(backupOf(source.url)).rejects.toThrow(/view public.same needs the operator/)
  })

  test("another role's table stops the backup, until its schema is excluded", async () => {
    await using source = await migrated()
    await source.sql(
      'create schema theirs; create table theirs.notes (id serial primary key, body text)',
    )
    await using other = await session(source.url)
    await other.query('create temp table passing (id serial primary key, body text)')
    await expect(backupOf(source.url)).rejects.toThrow(/theirs.notes.*--exclude-schema theirs/)
    await expect(backupOf(source.url, observe(), ['records'])).rejects.toThrow(
      /not a schema that can/,
    )

    await using target = await createDatabase()
    const observer = observe()
    await restoreTo(target.url, await backupOf(source.url, observer, ['theirs']))
    expect(observer.warnings).toEqual([])
    await source.sql('drop schema theirs cascade')
    await other.query('drop table passing')
    expect(await contentsOf(target.url)).toEqual(await contentsOf(source.url))
  })

  test('a grant to a role that the target lacks is skipped, and named', async () => {
    await using source = await migrated()
    const role = `${source.name}_reports`
    await source.sql(`create role ${role}; grant select on records.tasks to ${role}`)
    const path = await backupOf(source.url)
    await source.sql(`drop owned by ${role}; drop role ${role}`)

    await using target = await createDatabase()
    const observer = observe()
    await restoreTo(target.url, path, observer)
    expect(observer.warnings).toEqual([expect.stringMatching(/grant SELECT .* does not exist/)])
  })
})

test.each(releases)(
  'a database of %s is backed up unchanged, and restored it gives the same answers',
  async (release) => {
    const stored = recording(release, 'project')
    await using source = await stored.database()
    await using target = await createDatabase()
    const [contents, status] = [await contentsOf(source.url), await migrationStatus(source.url)]
    await restoreTo(target.url, await backupOf(source.url))
    for (const { url } of [source, target]) {
      expect(await contentsOf(url)).toEqual(contents)
      expect(await migrationStatus(url)).toEqual(status)
    }

    await using project = await upgradedProject(release)
    await using service = await serve(
      { ...project, env: { DATABASE_URL: target.url } },
      'resources.ts',
    )
    await stored.expectSameWalks(service.address)
    await stored.expectSameAnswers(service.address)
  },
)

// `backup` wrote the file from that release's project.sql. It is never written again: a new format gets another.
test('a file of format 1 is restored whole, and can then be migrated', async () => {
  await using original = await createDatabase()
  await query(original.url, readFileSync(pathIn('0.1.0', 'project.sql'), 'utf8'))
  await using target = await createDatabase()
  const observer = observe()
  await restoreTo(target.url, join(import.meta.dirname, 'format-1.backup'), observer)
  expect(observer.warnings).toEqual([])
  expect(await contentsOf(target.url)).toEqual(await contentsOf(original.url))
  await migrate(target.url, readMigrations(pathIn('0.1.0', 'project/migrations')), observe())
  expect((await migrationStatus(target.url)).library.pending).toBeFalsy()
})

test('a policy that binds the owner does so again, once the views over its table are filled', async () => {
  await using source = await migrated(
    `create table notes as select 1 as n; create materialized view copied as table notes;
    alter table notes enable row level security, force row level security`,
    { role: 'superuser' },
  )
  await using target = await createDatabase()
  await restoreTo(target.url, await backupOf(source.url))
  expect(await query(target.url, 'table copied')).toEqual([{ n: 1 }])
  expect(await query(target.url, 'table notes')).toEqual([])
})
