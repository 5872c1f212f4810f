import { expect, test } from 'vitest'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

// More than one sort finds at a time.
const ROWS = 105_000

const service = kept(await startService())
const user = await service.user()
await service.database.sql(
  `insert into records.tasks (id, owner, name, priority)
    select gen_random_uuid(), $1, md5(n::text), n % 6 from generate_series(1, $2) n`,
  [user.id, ROWS],
)
await service.database.sql('analyze')

test.each([
  ['sort=-priority', 'order by priority desc, id desc'],
  ['sort=name&priority.lt=2', 'where priority < 2 order by name collate "C"'],
  ['', 'order by created desc, id desc'],
])('an export with %j has each row in its place, and reads it few times', async (query, rest) => {
  let file
  const { allRows } = await workOf(
    service.database,
    async () => (file = await user.get(`/v1/tasks/export?${query}`)),
  )
  const expected = await service.database.sql(`select id from records.tasks ${rest}`)

  expect(file.body.items.map(({ id }) => id)).toEqual(expected.map(({ id }) => id))
  expect(allRows).toBeLessThan(4 * ROWS)
})
