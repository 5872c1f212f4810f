import { expect, test } from 'vitest'
import { createDatabase, roles } from '../support/database.ts'
import { compareSights } from './model/sights.ts'
import { step } from './model/steps.ts'
import { each, explaining, seeds, startWorld } from './model/world.ts'

const STEPS = 70
const reached = new Set<string>()

// Between them, these few reach every outcome.
test.each(seeds('18-21'))(
  'the service agrees with a plain model at each step: seed %i',
  async (seed) => {
    await using database = await createDatabase({ role: roles[seed % 2] })
    await using world = await startWorld(seed, database.url)
    const { pick, chance } = world.random

    await explaining(world, async () => {
      for (let count = 0; count < STEPS; count++) {
        const { caller, of } = await step(world)
        await compareSights(world, caller, of)
        // A change to a record is also a change to who sees its children.
        const children = world.definitions.filter(({ references }) =>
          references.some(({ to }) => to === of),
        )
        const other = pick([of, ...children, ...(chance(30) ? world.definitions : [])])
        const admitted = world.callers.filter((one) => !world.model.turnsAway(one, other))
        await compareSights(world, pick(chance(85) ? admitted : world.callers), other)
      }
    })
    for (const outcome of world.reached) reached.add(outcome)
  },
  180_000,
)

test.skipIf(process.env.ACCESS_SEEDS)('the runs reach every outcome', () => {
  const writes = ['create', 'update', 'delete', 'action']
  const refusals = ['unauthenticated', 'invalid_request', 'not_found', 'forbidden']
  const conflicts = ['not_editable', 'illegal_transition', 'still_referenced', 'unknown_reference']
  const lists = [
    'list',
    'filter',
    'search',
    'assigned',
    'count',
    'export',
    'feed',
    'library list',
    'library count',
    'library feed',
  ]
  const wanted = [
    ...each(['http', 'batch', 'library'], [...writes, ...refusals]),
    ...each(['write'], conflicts),
    ...each(['import'], ['create', 'refused', 'forbidden', 'unknown_reference']),
    ...each(['member'], ['joins', 'changes roles', 'leaves', 'rejoins', 'forbidden', 'refused']),
    ...each(lists, ['found', 'empty', 'not_found', 'unauthenticated']),
    ...each(
      ['get', 'library get', 'batch read', 'history'],
      ['found', 'not_found', 'unauthenticated'],
    ),
    ...each(
      ['seen'],
      [
        'by a visitor',
        'by a stranger',
        'in part',
        'through a parent',
        'through two',
        "through the service's",
      ],
    ),
    'former member',
    'versions hidden',
    'put',
    'cascade',
  ]
  expect(wanted.filter((outcome) => !reached.has(outcome))).toEqual([])
})
