import { expect, test } from 'vitest'
import { BARE_OUTCOMES, expectPoliciesToSuffice } from '../access/model/bare.ts'
import { seeds, startWorld } from '../access/model/world.ts'
import { createDatabase, roles } from '../support/database.ts'
import { startPgBouncer } from '../support/pgbouncer.ts'

const reached = new Set<string>()

test.each(seeds('1-2').flatMap((seed) => roles.map((role) => ({ seed, role }))))(
  'PostgreSQL alone gives each caller the same rows through PgBouncer, as a $role: seed $seed',
  async ({ seed, role }) => {
    await using database = await createDatabase({ role })
    await using pooler = await startPgBouncer(database.url)
    await using world = await startWorld(seed, pooler.url, { DATABASE_PREPARE: 'false' })
    await expectPoliciesToSuffice(world)
    for (const outcome of world.reached) reached.add(outcome)
  },
)

test.skipIf(process.env.ACCESS_SEEDS)('the runs reach every outcome', () => {
  expect(BARE_OUTCOMES.filter((outcome) => !reached.has(outcome))).toEqual([])
})
