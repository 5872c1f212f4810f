import { describe, expect, test } from 'vitest'
import { roles } from '../support/database.ts'
import { expectProblem, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

describe.each(roles)('as a %s', async (role) => {
  const service = kept(await startService({ role }))
  const { database } = service

  async function assigned(owner, reviewer) {
    const { id } = await owner.create('documents', { title: 'a' })
    await owner.post(`/v1/documents/${id}/submit`, { reviewer: reviewer.id })
    return { id, path: `/v1/documents/${id}` }
  }

  /** Repeats a record's last event, as so many edits would. */
  const edit = ({ id }, count: number) =>
    database.sql(
      `insert into typestate.events
        select nextval('typestate.event_ids'), at, owner, actor, "recordId", assignee, type, record
        from (select * from typestate.events where "recordId" = $1 order by id desc limit 1) last,
          generate_series(1, $2)`,
      [id, count],
    )
  const rowsFor = async (task) => (await workOf(database, task)).allRows

  test('4,000 edits add nothing to the cost of a page, for the assignee, a former one or the owner', async () => {
    const [owner, reviewer] = await times(2, service.user)
    const document = await assigned(owner, reviewer)
    const pages = (user, count: number) => async () => {
      expect((await user.get('/v1/events?limit=1')).body.items).toHaveLength(count)
      expect((await user.get(`${document.path}/history?limit=1`)).status).toBe(count ? 200 : 404)
    }
    await edit(document, 4000)
    await database.sql('analyze')

    expect(await rowsFor(pages(reviewer, 1))).toBeLessThan(100)
    await owner.post(`${document.path}/withdraw`)
    await database.sql('vacuum') // Or the first read would count the index entries that it clears.
    expect(await rowsFor(pages(reviewer, 0))).toBeLessThan(100)
    expect(await rowsFor(pages(owner, 1))).toBeLessThan(100)
    await owner.post(`${document.path}/submit`, { reviewer: reviewer.id })
    expect(await rowsFor(pages(reviewer, 1))).toBeLessThan(100)
  })

  test('a page of a long feed or history reads no further than itself, whatever the planner expects', async () => {
    const [owner, reviewer] = await times(2, service.user)
    const document = await assigned(owner, reviewer)
    await database.sql('analyze')
    await edit(document, 3000)

    for (const path of ['/v1/events?type=documents.action', `${document.path}/history`]) {
      for (const user of [owner, reviewer])
        expect(
          await rowsFor(async () => expect((await user.get(path)).body.items).toHaveLength(50)),
        ).toBeLessThan(1000)
    }
  })

  test('ended assignments cost nothing to one who still has an older one', async () => {
    const [owner, reviewer] = await times(2, service.user)
    const lasting = await assigned(owner, reviewer)
    const ended = await times(10, () => assigned(owner, reviewer))
    for (const document of ended) {
      await edit(document, 200)
      await owner.delete(document.path)
    }
    await database.sql('vacuum analyze')

    const rows = await rowsFor(async () =>
      expect((await reviewer.get('/v1/events')).body.items).toMatchObject([
        { recordId: lasting.id },
      ]),
    )
    expect(rows).toBeLessThan(200)
  })

  test("an export of what is assigned has that, and none of the owner's others", async () => {
    const [owner, reviewer] = await times(2, service.user)
    const documents = [await assigned(owner, reviewer), await assigned(owner, reviewer)]
    await owner.create('documents', { title: 'private' })
    await reviewer.create('documents', { title: 'own' })

    const { items } = (await reviewer.get('/v1/documents/export?assigned=true&sort=created')).body
    expect(items.map(({ id }) => id)).toEqual(documents.map(({ id }) => id))
  })

  test('settling ends the assignments that a migration took from their records, and no others', async () => {
    const [owner, reviewer] = await times(2, service.user)
    const [taken, left] = await times(2, () => assigned(owner, reviewer))
    await database.sql(`update records.documents set state = 'draft', "stateData" = '{}' where id = '${taken.id}';
      call typestate.settle_assignments()`)

    expect((await reviewer.get('/v1/events')).body.items).toMatchObject([{ recordId: left.id }])
    expectProblem(await reviewer.get(`${taken.path}/history`), 404, 'not_found')
    expect(await owner.all(`${taken.path}/history`)).toHaveLength(2)
  })

  test('events that still bear the name of a former assignee are hidden all the same', async () => {
    const [owner, reviewer] = await times(2, service.user)
    const lasting = await assigned(owner, reviewer)
    const { id, path } = await assigned(owner, reviewer)
    await owner.post(`${path}/withdraw`)
    await database.sql('update typestate.events set assignee = $1 where "recordId" = $2', [
      reviewer.id,
      id,
    ])

    expect((await reviewer.get('/v1/events')).body.items).toMatchObject([{ recordId: lasting.id }])
    expectProblem(await reviewer.get(`${path}/history`), 404, 'not_found')
  })
})
