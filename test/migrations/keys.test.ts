import { expect, test } from 'vitest'
import { snapshotOf } from '../../db/migrations/snapshot.ts'
import { Type, defineResource } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { evolving, withActionsTo } from '../support/evolving.ts'

const text = Type.String()
const define = ({ name = 'people', fields = { email: text }, states = {}, ...keys }) => [
  withActionsTo(
    defineResource({
      name,
      singular: 'Person',
      fields,
      initial: 'new',
      states: { new: {}, ...states },
      ...keys,
    }),
    { new: {}, ...states },
  ),
]

test('rows that collide once case is ignored are named, and a backfill can part them', async () => {
  await using service = await evolving(define({ unique: ['email'] }))
  const user = await service.user()
  const ids = []
  for (const email of ['é', 'É', 'e'])
    ids.push((await service.as(user).create('people', { email })).id)

  const caseless = define({ unique: [{ ignoreCase: 'email' }] })
  await expect(service.evolve(caseless)).rejects.toThrow(
    `Some people of one owner have the same email, once case is ignored: ${ids.slice(0, 2).sort().join(', ')}.`,
  )
  await service.evolve(caseless, {
    backfill: [`people.email=case email when 'É' then 'É2' else email end`],
  })
  expect((await service.as(user).post('/v1/people', { email: 'é2' })).status).toBe(409)

  // On the way, each row has the value that another is yet to give up.
  await service.evolve(caseless, {
    backfill: [`people.email=case email when 'é' then 'E' when 'e' then 'É' else email end`],
  })
  await service.evolve(define({ unique: ['email'] }))
  expect((await service.as(user).post('/v1/people', { email: 'é2' })).status).toBe(201)
})

test('keys and indexes follow a field, a state, its data and the resource through renames and retypes', async () => {
  const keyed = (field, key) => ({
    fields: { [field]: text },
    unique: [{ ignoreCase: field }],
    indexes: [[`stateData.${key}`, { sorted: field }]],
  })
  await using service = await evolving(define({ states: { rated: { stars: Type.Integer() } } }))
  const user = await service.user()
  for (const [email, stars] of [
    ['b', 1],
    ['C', 1],
    ['a', 2],
  ]) {
    const { id } = await service.as(user).create('people', { email })
    await service.as(user).post(`/v1/people/${id}/to_rated`, { stars })
  }
  const listed = async (path, field) =>
    (await service.as(user).all(`/v1/${path}&sort=-${field}&limit=1`)).map((each) => each[field])

  await service.evolve(
    define({ ...keyed('email', 'stars'), states: { rated: { stars: Type.Integer() } } }),
  )
  expect(await listed('people?stateData.stars=1', 'email')).toEqual(['C', 'b'])

  // The longest names there can be.
  const [field, key] = ['f'.repeat(48), 'k'.repeat(48)]
  const renamed = { name: 'folk', ...keyed(field, key) }
  await service.evolve(define({ ...renamed, states: { scored: { [key]: Type.Integer() } } }), {
    rename: ['people=folk', `folk.email=${field}`, `folk.rated.stars=${key}`],
    'map-state': ['folk.rated=scored'],
  })
  expect(await listed(`folk?stateData.${key}=1`, field)).toEqual(['C', 'b'])
  expect((await service.as(user).post('/v1/folk', { [field]: 'c' })).status).toBe(409)

  await service.evolve(define({ ...renamed, states: { scored: { [key]: text } } }), {
    backfill: [`folk.scored.${key}=repeat('*', ("stateData" ->> '${key}')::integer)`],
  })
  expect(await listed(`folk?stateData.${key}=**`, field)).toEqual(['a'])

  await service.evolve(define({ name: 'folk', fields: {}, states: { scored: {} } }), {
    drop: [`folk.${field}`, `folk.scored.${key}`],
  })
  expect(await service.check()).toEqual([])
  expect(
    await service.database.sql(
      `select attname from pg_attribute where attrelid = 'records.folk'::regclass and attname like '\\_%'`,
    ),
  ).toEqual([])
})

test('the order of states and of choices does not show in the table', () => {
  const tableWith = (order) => {
    const mood = Type.Union(order.map((name) => Type.Literal(name)))
    const states = Object.fromEntries(order.map((name) => [name, { mood }]))
    return snapshotOf(catalogOf(define({ states, indexes: ['stateData.mood'] }))).people.table
  }
  expect(tableWith(['glad', 'sad'])).toEqual(tableWith(['sad', 'glad']))
})
