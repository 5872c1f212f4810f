import { expect, test } from 'vitest'
import { createDatabase, query, roles } from '../support/database.ts'
import { HOSTILE, expectRightResults, makeHostile, resources } from '../support/hostile.ts'
import { startPgBouncer } from '../support/pgbouncer.ts'
import { startInstance } from '../support/service.ts'

const SETTINGS = 'select name, current_setting(name) from unnest($1::text[]) name'

test.each(roles)(
  'through PgBouncer, as a %s, hostile settings change no result and are left as they were',
  async (role) => {
    await using database = await createDatabase({ role })
    const privileged = role === 'superuser' && { session_replication_role: 'replica' }
    const hostile = { ...HOSTILE, ...privileged }
    await makeHostile(database, hostile)
    const settingsAt = (url: string) => query(url, SETTINGS, [Object.keys(hostile)])
    await using pooler = await startPgBouncer(database.url)
    const env = { DATABASE_PREPARE: 'false' }
    await using service = await startInstance(pooler.url, { resources, env })

    await expectRightResults(service, database)
    for (let connection = 0; connection < 2; connection++)
      expect(await settingsAt(pooler.url)).toEqual(await settingsAt(database.url))
  },
)
