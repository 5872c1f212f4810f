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
await database.sql(`
  alter table records.nests set (autovacuum_enabled = off);
  alter table records.eggs set (autovacuum_enabled = off);
  insert into records.nests (id, owner, rank) select gen_random_uuid(), '${user.id}', n from generate_series(1, ${NESTS}) n;
  insert into records.eggs (id, owner, "nestId", rank)
    select gen_random_uuid(), owner, id, rank * 10 + n from records.nests, generate_series(1, ${EACH}) n`)

const sibling = (where) => ({ nestId: { _is: { eggs: { _some: where } } } })

test.each([
  ['a rare parent', 'eggs', { nestId: { _is: { rank: 7 } } }, EACH],
  [
    'more parents than are gathered',
    'eggs',
    { nestId: { _is: { rank: { gt: 100 } } } },
    1400 * EACH,
  ],
  ['more children than are', 'nests', { eggs: { _none: { rank: { gt: 1009 } } } }, 100],
  ['siblings of siblings', 'eggs', sibling({ _not: sibling({ rank: { ne: 71 } }) }), 0],
  ['siblings of rare siblings', 'eggs', sibling(sibling({ rank: 71 })), EACH],
])(
  'a filter on %s reads each row a few times, with no statistics',
  async (_, name, where, total) => {
    const { allRows } = await workOf(database, async () => {
      const { body } = await user.get(`/v1/${name}?count=true&where=${JSON.stringify(where)}`)
      expect(body.total).toBe(total)
    })
    expect(allRows).toBeLessThan(12 * NESTS * EACH)
  },
)
