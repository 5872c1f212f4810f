import { describe, expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { UNKNOWN_POSITION } from '../../src/position.ts'
import { kept, startService } from '../support/service.ts'
import { newTeam } from '../support/teams.ts'
import { resources } from './trips.ts'

const service = kept(await startService({ resources }))

/** `before` sees each request on its way. */
function connect({ token }, { team, before = (_request) => {} } = {}) {
  const watched = async (request) => (await before(request), fetch(request))
  return createClient({ baseUrl: service.address, token, team, fetch: watched })
}

const founder = connect(await service.user())
const ashby = await founder.towns.found(await founder.towns.create({ name: 'Ashby' }), {
  since: 1900,
})
await founder.towns.create({ name: 'Brook' })

const codesIn = ({ items }) => items.map(({ code }) => code).join('')

describe.each(['a user', 'a team'])("%s's client", (who) => {
  async function seeded() {
    const team = who === 'a team' ? await newTeam(service) : undefined
    const client = connect(team?.admin ?? (await service.user()), { team: team?.id })
    const [a] = await client.batch(
      [
        { code: 'a', fromId: ashby.id, where: 'x', offset: 7, by: 'bus', sum: 1 },
        { code: 'b', by: 'bus', sum: 2 },
        { code: 'c', by: 'rail', sum: 4 },
        { code: 'd', by: 'bus', sum: 8 },
      ].map((body) => ({ op: 'create', resource: 'trips', body })),
    )
    await client.stops.import([5, 10].map((minutes) => ({ tripId: a.id, minutes })))
    return { ...client, trips: client.trips, stops: client.stops, a }
  }

  test('filters through branches and relations, and on fields named like options', async () => {
    const { trips } = await seeded()
    const find = async (where) => codesIn(await trips.list({ where, sort: ['code'] }))

    expect(await find({ _or: [{ code: 'b' }, { sum: { gt: 4 } }], by: 'bus' })).toBe('bd')
    expect(await find({ stops: { _none: {} }, code: { ne: 'b' } })).toBe('cd')
    expect(await find({ fromId: { _is: { 'stateData.since': 1900 } } })).toBe('a')
    expect(await find({ where: 'x', offset: 7 })).toBe('a')
    expect(await find({ _not: {} })).toBe('')
  })

  test('includes relations and picks fields', async () => {
    const { trips, a } = await seeded()
    const stops = { sort: ['-minutes'], limit: 1 }
    const got = await trips.get(a.id, { include: { fromId: true, stops }, fields: ['code', 'day'] })

    expect(got).toMatchObject({ code: 'a', day: 1, include: { fromId: ashby } })
    expect(got.include.stops).toMatchObject({ items: [{ minutes: 10 }], next: expect.any(String) })
    expect(got).not.toHaveProperty('by')
    expect((await trips.list({ fields: [] })).items[0]).not.toHaveProperty('code')
    expect(await Promise.all([a.id].map(trips.get))).toEqual([a])
  })

  test('begins its pages at an offset, and goes on by cursor', async () => {
    const { trips } = await seeded()
    const pages = []
    for await (const page of trips.pages({ sort: ['code'], offset: 1, limit: 2 }))
      pages.push(codesIn(page))

    expect(pages).toEqual(['bc', 'd'])
  })

  test('aggregates', async () => {
    const { trips } = await seeded()
    const options = { by: ['by', 'day'], sum: ['sum'], where: { sum: { gt: 1 } }, limit: 1 }

    expect(await trips.aggregate(options)).toEqual({
      groups: [{ by: { by: 'bus', day: 1 }, count: 2, sum: { sum: 10 } }],
      more: true,
    })
  })

  test('gets and upserts by a unique key: alone, in a batch and in an import', async () => {
    const { trips, batch, a } = await seeded()
    const on = ['code', 'day']

    expect(await trips.get({ day: 1, code: 'a' })).toEqual(a)
    await expect(trips.get({ day: 2, code: 'a' })).rejects.toMatchObject({ code: 'not_found' })
    expect(await trips.upsert({ code: 'a', sum: 3 }, { on })).toMatchObject({ id: a.id, sum: 3 })
    expect(await trips.upsert({ code: 'e' }, { on })).toMatchObject({ version: 1 })
    expect(
      await batch([{ op: 'upsert', resource: 'trips', on, body: { code: 'a', sum: 5 } }]),
    ).toMatchObject([{ id: a.id, sum: 5 }])
    expect(await trips.import([{ code: 'a', sum: 6 }, { code: 'f' }], { on })).toMatchObject({
      created: 1,
      updated: 1,
    })
  })
})

test("a visitor's client reads what is open, by key too", async () => {
  const { towns } = connect({})

  expect(await towns.get({ name: 'ASHBY' }, { include: { _actions: true } })).toEqual({
    ...ashby,
    include: { _actions: [] },
  })
  await expect(towns.get({ name: 'Brook' })).rejects.toMatchObject({ code: 'not_found' })
  expect((await towns.aggregate()).groups).toEqual([{ by: {}, count: 1 }])
  expect((await towns.list({ where: { 'stateData.since': { lt: 2000 } } })).items).toEqual([ashby])
})

test('what is no unique key is refused, with the keys that there are', async () => {
  const refusal = (text) => ({ code: 'invalid_request', message: expect.stringContaining(text) })

  await expect(founder.trips.get({ code: 'a' })).rejects.toMatchObject(refusal('code,day'))
  await expect(founder.trips.get({ by: 'bus' })).rejects.toMatchObject(refusal('code,day'))
  await expect(founder.trips.get({ code: 'a', day: null })).rejects.toMatchObject(refusal('day'))
  await expect(founder.stops.get({ minutes: 1 })).rejects.toMatchObject(refusal('have none'))
})

test('a get by key needs the read scope, and honours If-None-Match', async () => {
  const user = await service.user()
  const writer = service.as(await user.create('tokens', { name: 'a', scopes: ['trips:create'] }))
  await user.create('trips', { code: 'a' })
  const path = '/v1/trips/_key?code=a&day=1'

  expect((await writer.get(path)).status).toBe(403)
  expect((await user.get(path, { 'if-none-match': '"1"' })).status).toBe(304)
})

test('a plain list is spelt as every version of the service takes it', async () => {
  const searches = []
  const before = ({ url }) => void searches.push(new URL(url).search)
  const { trips } = connect(await service.user(), { before })
  await trips.list({ where: { code: 'a', day: { in: [1, 2] }, _or: undefined }, limit: 2 })

  expect(searches).toEqual(['?limit=2&code.eq=a&day.in=1&day.in=2'])
})

describe('an update with a function', () => {
  const raise = ({ sum }) => ({ sum: sum + 1 })

  /** Another writer gets in before each of its first `conflicts` patches. */
  async function contested(conflicts: number) {
    const user = await service.user()
    const trip = await user.create('trips', { code: 'a' })
    const requests = []
    const before = async (request) => {
      requests.push(request)
      if (request.method === 'PATCH' && conflicts-- > 0)
        await connect(user).trips.update(trip.id, ({ sum }) => ({ sum: sum + 100 }))
    }
    return { trips: connect(user, { before }).trips, trip, requests }
  }

  test('works from the latest record, and loses no other write', async () => {
    const { trips, trip, requests } = await contested(2)

    expect(await trips.update(trip.id, raise, { idempotencyKey: 'a' })).toMatchObject({ sum: 201 })
    expect(requests[0].headers.get('consistency-token')).toBe(String(UNKNOWN_POSITION))
  })

  test('counts each of several at once', async () => {
    const { trips, trip } = await contested(0)
    await Promise.all(Array.from({ length: 6 }, () => trips.update(trip.id, raise)))

    expect((await trips.get(trip.id)).sum).toBe(6)
  })

  test('gives up after ten tries, and says so', async () => {
    const { trips, trip, requests } = await contested(Infinity)

    await expect(trips.update(trip.id, raise)).rejects.toMatchObject({
      code: 'version_mismatch',
      message: expect.stringContaining('the limit of 10 tries'),
    })
    expect(requests.filter(({ method }) => method === 'PATCH')).toHaveLength(10)
  })

  test('given a record, changes that version or none', async () => {
    const { trips, trip } = await contested(1)

    await expect(trips.update(trip, raise)).rejects.toMatchObject({ code: 'version_mismatch' })
    expect((await trips.update(await trips.get(trip.id), raise)).sum).toBe(101)
  })

  test('does not try again after any other refusal', async () => {
    const { trips, trip, requests } = await contested(0)

    await expect(trips.update(trip.id, () => ({ sum: 'x' }))).rejects.toMatchObject({ status: 400 })
    expect(requests).toHaveLength(2)
  })
})
