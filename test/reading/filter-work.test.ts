import { expect, test } from 'vitest'
import { Type, defineResource, ref } from '../../index.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const nests = defineResource({ name: 'nests', singular: 'Nest', fields: { rank: Type.Integer() } })
const eggs = defineResource({
  name: 'eggs',
  singular: 'Egg',
  fields: { nestId: ref(nests), rank: Type.Integer() },
})
const service = kept(await startService({ resources: [nests, eggs] }))
const { database } = service
const user = await service.user()

const [NESTS, EACH] = [1500, 4]
const fill = ({ id }, count: number) =>
  database.sql(`
    insert into records.nests (id, owner, rank) select gen_random_uuid(), '${id}', n from generate_series(1, ${count}) n;
    insert into records.eggs (id, owner, "nestId", rank)
      select gen_random_uuid(), owner, id, rank * 10 + n from records.nests, generate_series(1, ${EACH}) n where owner = '${id}'`)

// The statistics know only another user, so the planner takes this one to have a single row.
for (const { name } of [nests, eggs])
  await database.sql(`alter table records.${name} set (autovacuum_enabled = off)`)
await fill(await service.user(), 10)
await database.sql('analyze')
await fill(user, NESTS)

const sibling = (where) => ({ nestId: { _is: { eggs: { _some: where } } } })

test.each([
  ['a rare parent', 'eggs', { nestId: { _is: { rank: 7 } } }, EACH],
  [
    'more parents than are gathered',
    'eggs',
    { nestId: { _is: { rank: { gt: 100 } } } },
    (NESTS - 100) * EACH,
  ],
  ['more children than are', 'nests', { eggs: { _none: { rank: { gt: 1009 } } } }, 100],
  [
    'siblings, three times over',
    'eggs',
    sibling({ _not: sibling(sibling({ rank: { ne: 71 } })) }),
    0,
  ],
  ['siblings of rare siblings', 'eggs', sibling(sibling({ rank: 71 })), EACH],
])(
  'a filter on %s reads each row a few times, whatever the statistics',
  async (_, name, where, total) => {
    const { allRows } = await workOf(database, async () => {
      const { body } = await user.get(`/v1/${name}?count=true&where=${JSON.stringify(where)}`)
      expect(body.total).toBe(total)
    })
    expect(allRows).toBeLessThan(16 * NESTS * EACH)
  },
)
