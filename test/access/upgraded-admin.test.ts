import { join } from 'node:path'
import { expect, test } from 'vitest'
import { openDatabase, service } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { recording, releases } from '../release/releases.ts'
import { ROOT } from '../support/process.ts'

test.each([
  ["the service's admin is its team's admin", '', ['admin']],
  ["an app's user named admin, who has no token, is not", 'delete from typestate.tokens', []],
])('in a database from before teams, %s', async (_what, before, names) => {
  await using database = await recording(releases[0], 'shipped').database()
  await database.sql(before)
  await using db = await openDatabase({
    url: database.url,
    resources,
    migrations: join(ROOT, 'migrations'),
  })

  expect(await db.findUser('admin')).toBeDefined()
  expect((await db.teams(service).members(service)).items.map(({ name }) => name)).toEqual(names)
})
