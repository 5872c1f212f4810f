import { expect, test } from 'vitest'
import { createDatabase, roles } from '../support/database.ts'
import { BARE_OUTCOMES, expectPoliciesToSuffice } from './model/bare.ts'
import { seeds, startWorld } from './model/world.ts'

const reached = new Set<string>()

test.each(seeds('1-2').flatMap((seed) => roles.map((role) => ({ seed, role }))))(
  'PostgreSQL alone gives each caller the same rows, as a $role: seed $seed',
  async ({ seed, role }) => {
    await using database = await createDatabase({ role })
    await using world = await startWorld(seed, database.url)
    await expectPoliciesToSuffice(world)
    for (const outcome of world.reached) reached.add(outcome)
  },
  180_000,
)

test.skipIf(process.env.ACCESS_SEEDS)('the runs reach every outcome', () => {
  expect(BARE_OUTCOMES.filter((outcome) => !reached.has(outcome))).toEqual([])
})
