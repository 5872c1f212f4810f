// `backup` and `restore` between the embedded server and the installed PostgreSQL.
import { expect, test } from 'vitest'
import { expectToMove } from '../backup/moving.ts'
import { BY_HAND, backupOf, contentsOf, migrated, restoreTo } from '../backup/support.ts'
import { createDatabase } from '../support/database.ts'
import { startPgBouncer } from '../support/pgbouncer.ts'
import { run, scratch } from '../support/process.ts'
import { PATH, exec, startLocalCluster } from './support.ts'

async function dumpedSchema(url: string) {
  const { stdout } = await exec('pg_dump', ['--schema-only', '--no-owner', url], { env: { PATH } })
  return stdout.replace(/^\\(un)?restrict .*/gm, '')
}

test('a service under load moves from the embedded server to a plain owner, and back', async () => {
  await using folder = await scratch()
  await using cluster = await startLocalCluster()
  await using embedded = await createDatabase({ role: 'superuser' })
  await using external = await createDatabase({ server: cluster.url })
  await using returned = await createDatabase({ role: 'superuser' })
  await expectToMove([embedded.url, external.url, returned.url], async (from, to) => {
    for (const [command, DATABASE_URL] of Object.entries({ backup: from, restore: to })) {
      const { code, stderr } = await run([command, 'records.backup'], {
        cwd: folder.path,
        env: { DATABASE_URL },
      })
      expect(stderr).not.toContain('typestate-records:')
      expect(code).toBe(0)
    }
  })
})

test('pg_dump finds the same schema after a trip to the embedded server and back, through PgBouncer', async () => {
  await using cluster = await startLocalCluster()
  await using original = await migrated(`${BY_HAND}; call typestate.begin_indexing_readers()`, {
    server: cluster.url,
  })
  await using embedded = await createDatabase({ role: 'superuser' })
  await using returned = await createDatabase({ server: cluster.url })
  await using from = await startPgBouncer(original.url)
  await using to = await startPgBouncer(returned.url)

  await restoreTo(embedded.url, await backupOf(from.url))
  await restoreTo(to.url, await backupOf(embedded.url))
  expect(await dumpedSchema(returned.url)).toBe(await dumpedSchema(original.url))
  expect(await contentsOf(returned.url)).toEqual(await contentsOf(original.url))
})
