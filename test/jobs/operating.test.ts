import { randomUUID } from 'node:crypto'
import { beforeEach, describe, expect, test } from 'vitest'
import { jobsOn } from '../../db/jobs/admin.ts'
import { createClock } from '../../index.ts'
import { expectInvalid, times } from '../support/http.ts'
import { readDocument } from '../support/openapi.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'
import { resources } from './parcels.ts'

const clock = createClock()
const service = kept(await startService({ resources, clock }))
const { sql } = service.database
const jobs = jobsOn(service.engine)
const user = await service.user()

const PAST = '2001-01-01T00:00:00.000Z'
const FUTURE = '2101-01-01T00:00:00.000Z'
const all = async (filter = {}) => (await jobs.list({ limit: 1000, ...filter })).items
const jobsOf = async ({ id }, who = user, resource = 'parcels') =>
  (await who.get(`/v1/${resource}/${id}?include=_jobs`)).body.include._jobs
const metrics = async () => (await service.admin.get('/metrics')).text

async function failedTimer() {
  const parcel = await user.create('parcels', { note: 'stuck', deadline: PAST })
  await sql(`update typestate.jobs set attempts = 19 where name = 'giveUp'`)
  await jobs.runDue()
  return parcel
}

beforeEach(() => sql('delete from typestate.jobs'))

describe('include=_jobs', () => {
  test('gives them in order of time, on a get, a list and a child, as the document says', async () => {
    const round = await user.create('rounds', {})
    const parcel = await user.create('parcels', { roundId: round.id, deadline: FUTURE })
    const expected = [
      { name: 'label', due: expect.stringMatching(/^20.*\.\d{3}Z$/), attempts: 0, failed: false },
      { name: 'giveUp', due: FUTURE, attempts: 0, failed: false },
    ]
    const include = JSON.stringify({ _jobs: true, parcels: { include: { _jobs: true } } })
    const tree = await user.get(`/v1/rounds/${round.id}?include=${encodeURIComponent(include)}`)
    const list = await user.get(`/v1/parcels?roundId=${round.id}&include=_jobs&fields=note`)

    expect(await jobsOf(parcel)).toEqual(expected)
    expect(list.body.items[0].include._jobs).toEqual(expected)
    expect(tree.body.include).toMatchObject({
      _jobs: [],
      parcels: { items: [{ include: { _jobs: expected } }] },
    })

    const { faultsOf } = readDocument((await user.get('/openapi.json')).body)
    const schema = { $ref: '#/components/schemas/Round.WithInclude' }
    expect(faultsOf(schema, tree.body)).toBeNull()
    expect(faultsOf(schema, { ...tree.body, include: { _jobs: [{ name: 'a' }] } })).toContain('due')
  })

  test('is for whoever may read the record: an assignee, or a visitor', async () => {
    const [courier, stranger] = [await service.user(), await service.user()]
    const parcel = await user.create('parcels', {})
    await user.post(`/v1/parcels/${parcel.id}/hand`, { courier: courier.id })
    const depot = await user.create('depots', {})

    expect(await jobsOf(parcel, courier)).toMatchObject([{ name: 'label' }, { name: 'recall' }])
    expect(
      (await courier.get('/v1/parcels?assigned=true&include=_jobs')).body.items[0].include._jobs,
    ).toHaveLength(2)
    expect(await jobsOf(depot, service.anonymous, 'depots')).toMatchObject([{ name: 'survey' }])
    expect((await stranger.get(`/v1/parcels/${parcel.id}?include=_jobs`)).status).toBe(404)
    expect(await sql('select from typestate.jobs_of($1, $2, 9)', [user.id, parcel.id])).toEqual([])
  })

  test('gives the first hundred, and takes no options', async () => {
    const parcel = await user.create('parcels', { deadline: PAST })
    await times(105, (n) => user.patch(`/v1/parcels/${parcel.id}`, { note: `${n}` }))
    const found = await jobsOf(parcel)

    expect(found.map(({ due }) => due)).toEqual((await all()).slice(0, 100).map(({ due }) => due))
    expect(found[0].name).toBe('giveUp')
    expectInvalid(await user.get('/v1/parcels?include={"_jobs":{"limit":1}}'), '/include/_jobs')
  })
})

describe('a failed job', () => {
  test('is logged without its record, and counted', async () => {
    expect(await metrics()).toContain('typestate_jobs_failed{resource="parcels",name="label"} 0')
    const parcel = await user.create('parcels', { note: 'jams, and is private' })
    await user.create('depots', {})
    await jobs.runDue()

    const log = service.log.join('')
    expect(log).toMatch(new RegExp(`jammed.*parcels.label of the record ${parcel.id}.*the last`))
    expect(log).not.toContain('private')
    expect(
      (await metrics()).split('\n').filter((line) => /^typestate_job.* [1-9]$/.test(line)),
    ).toEqual([
      'typestate_jobs_failed{resource="parcels",name="label"} 1',
      'typestate_job_attempts_total{resource="depots",name="survey",outcome="done"} 1',
      'typestate_job_attempts_total{resource="parcels",name="label",outcome="failed"} 1',
    ])
  })

  test('is counted without reading the pending ones', async () => {
    await sql(
      `insert into typestate.jobs (owner, resource, "recordId", name, created, due, next, failed)
      select gen_random_uuid(), 'parcels', gen_random_uuid(), 'recall', now(), $1, $1, n <= 7 from generate_series(1, 5000) n`,
      [FUTURE],
    )
    const { allRows } = await workOf(service.database, () =>
      expect
        .poll(metrics, { timeout: 20_000 })
        .toContain('typestate_jobs_failed{resource="parcels",name="recall"} 7'),
    )
    expect(allRows).toBeLessThan(100)
  })

  test('has all of its attempts again when it is retried', async () => {
    const parcel = await failedTimer()
    const [{ id }] = await all({ failed: true })
    await user.patch(`/v1/parcels/${parcel.id}`, { note: '' })

    expect(await jobs.retry()).toEqual({ retried: [id], leftOut: [] })
    expect(await all({ name: 'giveUp' })).toMatchObject([{ due: PAST, attempts: 0, failed: false }])
    await jobs.runDue()
    expect((await user.get(`/v1/parcels/${parcel.id}`)).body.state).toBe('returned')
  })

  test("is left out of a retry of all once its record is deleted, unless it is the delete's own", async () => {
    const parcel = await user.create('parcels', { note: 'jams' })
    const [ofCreate] = await all()
    await user.delete(`/v1/parcels/${parcel.id}`)
    await jobs.runDue()
    const ofDelete = (await all()).find(({ id }) => id !== ofCreate.id)

    expect(await jobs.retry()).toEqual({ retried: [ofDelete.id], leftOut: [ofCreate.id] })
  })

  test('stays away once it is discarded, and takes its copy with it', async () => {
    const parcel = await failedTimer()
    await user.create('parcels', { note: 'jams' })
    await jobs.runDue()
    await jobs.discard((await all({ failed: true })).map(({ id }) => id))
    expect(await sql('select from typestate.jobs where record is not null')).toEqual([])

    await user.patch(`/v1/parcels/${parcel.id}`, { note: '' })
    expect(await jobsOf(parcel)).toMatchObject([{ name: 'label' }])
    expect(await all()).toMatchObject([{ name: 'label' }])
  })

  test.each(['retry', 'discard'])(
    '`%s` changes nothing unless every id names one',
    async (verb) => {
      await failedTimer()
      await user.create('depots', {})
      const before = await all()
      const [failed, pending] = before.map(({ id }) => id)

      for (const id of [randomUUID(), 'nonsense'])
        await expect(jobs[verb]([failed, id])).rejects.toMatchObject({
          code: 'not_found',
          message: expect.stringContaining(id),
        })
      await expect(jobs[verb]([failed, pending])).rejects.toThrow(`${pending} has not failed`)
      for (const ids of [failed, null])
        await expect(jobs[verb](ids)).rejects.toThrow('must be a list')
      expect(await all()).toEqual(before)
    },
  )
})

test('the list has the failed first, and is paged and filtered', async () => {
  await user.create('parcels', { note: 'jams' })
  await jobs.runDue()
  const parcel = await user.create('parcels', { deadline: PAST })
  await user.create('depots', {})
  const walked = []
  let cursor = null
  do {
    const page = await jobs.list({ limit: 1, cursor })
    walked.push(...page.items)
    cursor = page.next
  } while (cursor)

  expect(walked.map(({ name, error }) => error ?? name)).toEqual([
    'The printer\njammed.',
    'giveUp',
    'label',
    'survey',
  ])
  expect(await all({ recordId: parcel.id })).toEqual(walked.slice(1, 3))
  expect(await all({ resource: 'parcels', failed: false })).toEqual(walked.slice(1, 3))
  for (const bad of [{ cursor: 'x' }, { limit: 0 }, { recordId: 'x' }, { failed: 'x' }])
    await expect(jobs.list(bad)).rejects.toMatchObject({ code: 'invalid_request' })
})

test("erasing a user takes their jobs, even a deleted record's, and sets none off", async () => {
  const leaver = await service.user()
  await leaver.create('parcels', { note: 'jams', deadline: FUTURE })
  await jobs.runDue()
  await leaver.delete(`/v1/parcels/${(await leaver.create('parcels', {})).id}`)
  await user.create('parcels', {})
  expect(await all()).toHaveLength(5)

  expect((await service.admin.delete(`/v1/users/${leaver.id}`)).status).toBe(204)
  expect(await sql('select owner from typestate.jobs')).toEqual([{ owner: user.id }])
})
