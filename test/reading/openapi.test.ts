import { expect, test } from 'vitest'
import { Type, defineResource, ref } from '../../index.ts'
import { serviceDocument } from '../../routes/app.ts'
import { catalogOf } from '../../src/catalog.ts'
import { readDocument } from '../support/openapi.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from './trips.ts'

const service = kept(await startService({ resources }))
const document = (await service.anonymous.get('/openapi.json')).body

/** Answers are open to new keys. Here they are closed, so that whatever is sent must be described. */
function closed(schemas) {
  const copy = structuredClone(schemas)
  for (const [name, schema] of Object.entries(copy))
    if (/\.Relations|Page/.test(name)) schema.additionalProperties = false
  return copy
}

const { operations, faultsOf, answerSchema } = readDocument({
  ...document,
  components: { schemas: closed(document.components.schemas) },
})
const operation = (id: string) => operations.find(({ operationId }) => operationId === id)
const namesIn = (id: string) => operation(id).parameters.map(({ name }) => name)

const user = await service.user()
const town = await user.create('towns', { name: 'Ashby' })
await user.post(`/v1/towns/${town.id}/found`, { since: 1900 })
await user.create('towns', { name: 'Brook' })
const trip = await user.create('trips', {
  code: 'a',
  fromId: town.id,
  guide: user.id,
  guests: [user.id],
})
await user.create('trips', { code: 'b' })
await user.create('stops', { tripId: trip.id, minutes: 5 })

async function ask(id: string, parameters: object) {
  const texts = Object.entries(parameters).map(([name, value]) => [
    name,
    typeof value === 'object' ? JSON.stringify(value) : value,
  ])
  const query = new URLSearchParams(texts)
  const answer = await user.get(`${operation(id).path.replace('{id}', trip.id)}?${query}`)
  expect(answer.status, answer.text).toBe(200)
  expect(namesIn(id)).toEqual(expect.arrayContaining([...query.keys()]))
  return { body: answer.body, schema: answerSchema(operation(id), answer, query) }
}

const deep = {
  stops: { fields: [], include: { tripId: { include: { fromId: true, guide: true } } } },
}

test.each([
  ['listTrips', { include: 'fromId,toId,guide,guests,stops,stops.tripId,_actions' }],
  ['listTrips', { include: deep, fields: 'code', count: true, _offset: 1 }],
  ['listTrips', { _where: { stops: { _some: {} } }, where: '', offset: 0 }],
  ['getTrip', { include: deep }],
  ['getTrip', { fields: 'day' }],
  ['getTripByKey', { code: 'a', day: 1, include: deep }],
  ['getTownByKey', { name: 'ASHBY', fields: 'region' }],
  ['listTowns', { include: { 'trips.fromId': { fields: ['code'] }, _actions: true } }],
  ['listTowns', { fields: 'stateData', 'stateData.since.gte': 1900, offset: 0 }],
  ['listTowns', { fields: 'name', where: { 'stateData.since': { null: true } } }],
  ['aggregateTrips', { _by: 'toId,guests,created:month', _sum: 'sum', avg: 'day', min: 'code' }],
  ['aggregateTowns', { by: 'state,stateData.since', max: 'stateData.since', sum: 'version' }],
  ['aggregateStops', { avg: 'minutes', sum: 'minutes', min: 'created', 'minutes.lt': 0 }],
])('the answer of %s to %j is as described', async (id, parameters) => {
  const { body, schema } = await ask(id, parameters)

  expect(body.items ?? body.groups ?? [body]).not.toHaveLength(0)
  expect(faultsOf(schema, body)).toBeNull()
})

test('what is included is described three deep', async () => {
  const { body, schema } = await ask('getTrip', { include: deep })
  body.include.stops.items[0].include.tripId.include.fromId.stateData.since = 'long ago'

  expect(faultsOf(schema, body)).toContain('since must be integer')
})

test('the fields of a plain answer stay required', async () => {
  const { schema } = await ask('listTrips', {})
  const { body } = await ask('listTrips', { fields: 'day' })

  expect(faultsOf(schema, body)).toContain("must have required property 'code'")
})

test('a record that was read with `include` fits the body of a PUT', async () => {
  const { body } = await ask('getTrip', { include: 'stops' })
  const { schema } = operation('replaceTrip').requestBody.content['application/json']

  expect(faultsOf(schema, body)).toBeNull()
})

test('an upsert is described with both of its outcomes, and who may have each', async () => {
  const upsert = operation('upsertTown')
  const { schema } = upsert.requestBody.content['application/json']
  const statuses = []
  for (const body of [{ name: 'Combe' }, { name: 'COMBE', region: null }]) {
    const answer = await user.post('/v1/towns/upsert?on=name', body)
    statuses.push([answer.status, 'Location' in upsert.responses[answer.status].headers])
    expect(faultsOf(schema, body)).toBeNull()
    expect(faultsOf(answerSchema(upsert, answer, new URLSearchParams()), answer.body)).toBeNull()
  }

  expect(statuses).toEqual([
    [201, true],
    [200, false],
  ])
  expect(upsert.requestBody.required).toBe(true)
  expect(upsert.description).toMatch(/Who may create.*Who may update/s)
})

test('what needs a unique key is listed only where there is one', () => {
  expect(namesIn('getTripByKey').slice(0, 4)).toEqual(['code', 'day', 'include', 'fields'])
  expect([operation('getStopByKey'), operation('upsertStop')]).toEqual([undefined, undefined])
})

test('no operation has two parameters of one name, and none names a write-only field', () => {
  for (const { operationId, parameters = [] } of operations) {
    const names = parameters.map((each) => `${each.in} ${each.name}`)
    expect(names, operationId).toEqual([...new Set(names)])
    expect(names.join(), operationId).not.toContain('pin')
  }
})

test('a read names its relations, and offers Team if one can lead to a team', () => {
  expect(operation('getTrip').description).toContain(
    'Parents: `fromId`, `toId`. Children: `stops`. Users: `guide`, `guests`.',
  )
  expect(operation('aggregateTowns').description).toContain('`trips.fromId`, `trips.toId`.')
  for (const id of ['getTown', 'listTowns', 'exportTowns', 'aggregateTowns'])
    expect(
      operation(id).parameters.find(({ name }) => name === 'Team'),
      id,
    ).toMatchObject({ required: false })
  expect(namesIn('updateTown')).not.toContain('Team')
})

/** Each refers to the first, and to the one before it. */
function documentOf(count: number) {
  const all = [defineResource({ name: 'r100', singular: 'R100', fields: {} })]
  for (let n = 101; all.length < count; n++) {
    const fields = { hubId: ref(all[0]), lastId: ref(all.at(-1)) }
    all.push(defineResource({ name: `r${n}`, singular: `R${n}`, fields }))
  }
  return serviceDocument(catalogOf(all))
}

test('each resource adds as much to the document as the one before', () => {
  const [small, middle, large] = [10, 20, 30].map((n) => JSON.stringify(documentOf(n)).length)

  expect((large - middle) / (middle - small)).toBeCloseTo(1, 3)
})

test("a user's names win over those of the schemas for reading", () => {
  const named = (name: string, singular: string) =>
    defineResource({ name, singular, fields: { own: Type.String() } })
  const taken = ['NoteRelations', 'NoteWithFields', 'InvalidRecord']
  const all = [named('notes', 'Note'), ...taken.map((singular, n) => named(`r${n}`, singular))]
  const { schemas } = serviceDocument(catalogOf(all)).components

  for (const name of taken) expect(schemas[name].required).toContain('own')
})
