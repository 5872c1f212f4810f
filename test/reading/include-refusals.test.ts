import { describe, expect, test } from 'vitest'
import { asking, resources } from '../support/boards.ts'
import { createDatabase } from '../support/database.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance } from '../support/service.ts'

const database = kept(await createDatabase())
const proxy = kept(await startProxy(database.url))
const service = kept(await startInstance(proxy.url, { resources }))

describe('refusals', async () => {
  const user = await service.user()
  const list = (parameters) => user.get(`/v1/boards${asking(parameters)}`)

  test.each([
    ['slips', '/include/slips'],
    ['{"lanes"', '/include'],
    ['["lanes"]', '/include'],
    [{ lanes: 1 }, '/include/lanes'],
    [{ lanes: { cursor: 'x' } }, '/include/lanes'],
    [{ parentId: { limit: 1 } }, '/include/parentId'],
    [{ lead: { fields: ['name'] } }, '/include/lead'],
    [{ lanes: { limit: 0 } }, '/include/lanes/limit'],
    [{ lanes: { sort: [1] } }, '/include/lanes/sort'],
    [{ lanes: { fields: ['title'] } }, '/include/lanes/fields'],
    [{ lanes: { where: { rank: 'x' } } }, '/include/lanes/rank'],
    [{ lanes: { include: { remarks: true } } }, '/include/lanes/include/remarks'],
  ])('include=%j is refused at %s', async (include, pointer) => {
    expectInvalid(await list({ include }), pointer)
  })

  const up = (depth: number) => ({ parentId: depth > 1 ? { include: up(depth - 1) } : true })
  const wide = { lead: true, guests: true, parentId: true, lanes: true, _actions: true }
  const twice = (include) => ({ ...wide, parentId: { include }, boards: { limit: 1, include } })

  test.each([
    [{ include: up(4) }, 'at most 3 deep'],
    [{ include: twice(twice(wide)) }, 'at most 20 includes'],
    [{ limit: 1000, include: { lanes: { limit: 1000 } } }, 'at most 500000 included rows'],
  ])('a limit is named, and no statement is sent (%#)', async (parameters, words) => {
    proxy.sent.length = 0
    const detail = expect.stringContaining(words)
    expectProblem(await list(parameters), 400, 'invalid_request', { detail })
    expect(proxy.sent.filter((trip) => trip.includes(user.id))).toEqual([])
  })

  test("filters through relations are counted for a whole read, its includes' with its own", async () => {
    const through = (count: number) => ({ _or: Array(count).fill({ lanes: { _some: {} } }) })
    const read = (last: number) =>
      list({
        where: through(4),
        include: { boards: { where: through(3), include: { boards: { where: through(last) } } } },
      })

    expect((await read(3)).status).toBe(200)
    const refused = await read(4)
    expectInvalid(refused, '/include/boards/where')
    expect(refused.body.detail).toContain('at most 10 relations')
  })

  test('an export takes neither include nor fields', async () => {
    expectInvalid(await user.get('/v1/boards/export?include=lanes'), '/include')
    expectInvalid(await user.get('/v1/boards/export?fields=title'), '/fields')
  })
})
