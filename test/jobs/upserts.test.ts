import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { upload } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const heard: string[] = []
const define = (name: string, timing: object) =>
  defineResource({
    name,
    singular: `A${name}`,
    fields: { code: Type.String(), day: Type.Integer() },
    unique: ['code'],
    initial: 'open',
    states: { open: {}, lapsed: {} },
  })
    .transition('lapse', { from: 'open', to: 'lapsed', ...timing })
    .effect('made', { on: 'create', run: (_, { code, day }) => void heard.push(`+${code}${day}`) })
    .effect('edit', { on: 'update', run: (_, { code, day }) => void heard.push(`~${code}${day}`) })

const clock = createClock()
const DAY = 86_400_000
let start = 0
const resources = [
  define('waits', { after: { days: 3 } }),
  define('dates', { at: ({ day }) => new Date(start + day * DAY) }),
]
const service = kept(await startService({ resources, clock }))
let passed = 0
async function pass(days: number) {
  clock.advance({ days })
  passed += days
  await service.engine.worker.runDue()
}

const WAYS = {
  async requests(user, resource, rows) {
    for (const row of rows) await user.post(`/v1/${resource}/upsert?on=code`, row)
  },
  batches(user, resource, rows) {
    const operations = rows.map((body) => ({ op: 'upsert', resource, on: 'code', body }))
    return user.post('/v1/batch', { operations })
  },
  async imports(user, resource, rows) {
    await upload(user, resource, JSON.stringify(rows), 'on=code&dryRun=true')
    await upload(user, resource, JSON.stringify(rows), 'on=code')
  },
}

// An edit does not restart an `after`, and moves an `at`.
test.each(
  Object.keys(WAYS).flatMap((way) => [
    [way, 'waits', ['lapsed', 'open']],
    [way, 'dates', ['open', 'lapsed']],
  ]),
)('upserts in %s set off the jobs of %s as creates and updates do', async (way, name, states) => {
  const user = await service.user()
  const upsert = (...rows: object[]) => WAYS[way](user, name, rows)
  start = Date.now() + passed * DAY
  heard.length = 0
  await upsert({ code: 'a', day: 3 })
  await pass(2)
  await upsert({ code: 'a', day: 9 }, { code: 'b', day: 3 })
  await pass(2)

  expect((await user.all(`/v1/${name}?sort=code`)).map(({ state }) => state)).toEqual(states)
  expect(heard.sort()).toEqual(['+a3', '+b3', '~a9'])
})

test('each of many upserts of one record has its effect, also once the record waits in a draft', async () => {
  const rows = Array.from({ length: 40 }, (_, day) => ({ code: 'a', day }))
  heard.length = 0
  await WAYS.imports(await service.user(), 'waits', rows)
  await pass(1)
  expect(heard.sort()).toEqual(rows.map(({ day }) => `${day ? '~' : '+'}a${day}`).sort())
})
