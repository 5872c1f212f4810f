import { expect, test } from 'vitest'
import { sdkSource } from '../../cli/sdk/source.ts'
import { Type, can, defineResource, defineRoute, ref } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { compile } from '../support/compiler.ts'
import * as trips from '../reading/trips.ts'
import * as sharing from '../support/sharing.ts'

test('a generated SDK takes `contains` on text, and refuses it on a date', () => {
  const errorsIn = compile({
    'test/sdk/sdk.ts': sdkSource(catalogOf(resources)),
    'test/sdk/use.ts': `import { createClient } from './sdk.ts'
      const { tasks } = createClient({ baseUrl: '' })
      await tasks.list({ where: { name: { contains: 'a' }, due: { gte: '2030-01-01' } } })
      await tasks.list({ where: { due: { contains: '2030' } } })`,
  })

  expect(errorsIn('test/sdk/sdk.ts')).toEqual([])
  expect(errorsIn('test/sdk/use.ts')).toMatchObject([{ line: 3 }])
})

/** Compiles `program` on the SDK of `catalog`. Each line that ends in `// ✗ words` must fail with them. */
function expectErrorsAsMarked(catalog, program: string) {
  const errorsIn = compile({ 'test/sdk/sdk.ts': sdkSource(catalog), 'test/sdk/use.ts': program })
  const marked = program.split('\n').flatMap((text, line) => {
    const [, words] = text.split('// ✗ ')
    return words ? [{ line, message: expect.stringContaining(words) }] : []
  })

  expect(errorsIn('test/sdk/sdk.ts')).toEqual([])
  expect(errorsIn('test/sdk/use.ts')).toEqual(marked)
}

const counting = (operationId: string, options = {}) =>
  defineRoute({
    method: 'GET',
    path: `/v1/${operationId}`,
    operationId,
    summary: 'Count',
    needs: [can(sharing.goods, 'read')],
    response: Type.Integer(),
    handle: (tx) => tx.goods.count(),
    ...options,
  })

test('a generated SDK has no result for a 204', () => {
  const routes = [
    counting('ping', { status: 204, response: undefined }),
    counting('recount', { method: 'POST', status: 202 }),
  ]

  expectErrorsAsMarked(
    catalogOf(sharing.resources, routes),
    `import { createClient } from './sdk.ts'
    const client = createClient({ baseUrl: '', token: '' })
    const count: number = await client.recount()
    const none: null = await client.ping() // ✗ Type 'void' is not assignable`,
  )
})

test('a generated SDK has what its caller can reach', () => {
  const photos = defineResource({
    name: 'photos',
    singular: 'Photo',
    ownedBy: 'service',
    fields: { goodId: ref(sharing.goods) },
    access: { read: { through: 'goodId' } },
  })
  const routes = [counting('countOpen', { access: 'anyone' }), counting('countAll')]

  expectErrorsAsMarked(
    catalogOf([...sharing.resources, photos], routes),
    `import { createClient, parseId, service, teams, users } from './sdk.ts'
    const [baseUrl, token, team, user] = ['', '', parseId(teams, ''), parseId(users, '')]
    const member = createClient({ baseUrl, token, team })
    const draft = await member.claims.create({ purpose: 'Train', watchers: [user] })
    draft.owner satisfies typeof team
    draft.claimant satisfies typeof user
    await member.claims.delete(draft)
    const submitted = await member.claims.submit(draft)
    await member.claims.delete(submitted) // ✗ DeletableIn<"draft" | "expired">
    await member.claims.expire(submitted) // ✗ Only the service takes this action
    await member.claims.create({ purpose: '', claimant: user }) // ✗ SetByTheServer
    await member.claims.update(draft, { watchers: [team] }) // ✗ Type '"teams"' is not assignable
    const { items } = await member.events.list({ type: 'claims.action.expire' })
    items[0]!.record.state satisfies 'expired'
    await member.teams.members(service)
    await member.countAll()
    await member.batch([{ op: 'submit', resource: 'claims', id: draft.id }])
    await member.batch([{ op: 'expire', resource: 'claims', id: draft.id }]) // ✗ Type '"expire"' is not assignable
    await createClient({ baseUrl, token }).batch([{ op: 'read', resource: 'claims', id: draft.id }]) // ✗ Type '"claims"' is not assignable
    await createClient({ baseUrl, token, team: service }).events.list({ type: 'goods' })
    await createClient({ baseUrl, token }).claims.list() // ✗ These records belong to a team
    createClient({ baseUrl, token, teamId: team }) // ✗ teamId is not an option
    await createClient({ baseUrl, token: process.env.TOKEN }).wishes.list()
    const guest = createClient({ baseUrl })
    ;(await guest.goods.list()).items[0]!.state satisfies 'listed'
    await guest.photos.list()
    await guest.countOpen()
    await guest.batch([]) // ✗ A visitor cannot run a batch
    await guest.goods.export() // ✗ Property 'export' does not exist
    await guest.countAll() // ✗ Property 'countAll' does not exist
    await guest.purchases.list() // ✗ closed to visitors
    await guest.posts.list() // ✗ These records belong to a team
    await createClient({ baseUrl, team }).posts.list()`,
  )
})

test("a generated SDK knows the deletable states and the service's actions of a user's records", () => {
  const notes = defineResource({
    name: 'notes',
    singular: 'Note',
    fields: {},
    initial: 'kept',
    states: { kept: {}, stale: {} },
    deletable: ['stale'],
  }).transition('age', { from: 'kept', to: 'stale', by: 'service' })

  expectErrorsAsMarked(
    catalogOf([notes]),
    `import { createClient } from './sdk.ts'
    const { notes } = createClient({ baseUrl: '' })
    const note = await notes.create({})
    await notes.delete(note.id)
    await notes.delete(note) // ✗ DeletableIn<"stale">
    await notes.age(note) // ✗ Only the service takes this action`,
  )
})

test('an SDK refuses a route named `teams` only where it has teams of its own', () => {
  const routes = [counting('teams', { needs: [] })]

  expect(sdkSource(catalogOf(resources, routes))).toContain('teams: () =>')
  expect(() => sdkSource(catalogOf(sharing.resources, routes))).toThrow('would be named teams')
})

test("a generated SDK types each of a batch's results by its operation", () => {
  expectErrorsAsMarked(
    catalogOf(resources),
    `import { type BatchOperation, createClient } from './sdk.ts'
    const client = createClient({ baseUrl: '' })
    const [thread, comment, task, started, gone] = await client.batch([
      { op: 'create', resource: 'threads', as: 'thread', body: { title: 'a' } },
      { op: 'create', resource: 'comments', body: { threadId: { $ref: 'thread' }, body: 'b' } },
      { op: 'create', resource: 'tasks', as: 'task', body: { name: 'c' } },
      { op: 'start', resource: 'tasks', id: { $ref: 'task' } },
      { op: 'delete', resource: 'tasks', id: { $ref: 'task' }, version: 2 },
    ])
    comment.threadId satisfies typeof thread.id
    task.state satisfies 'new'
    started.stateData.startedAt satisfies string
    gone satisfies null
    const made = await client.batch(['a'].map((url) => ({ op: 'create', resource: 'bookmarks', body: { url, tags: ['b'] } })))
    made[0]!.url satisfies string
    const later: BatchOperation[] = [{ op: 'start', resource: 'tasks', id: task.id }]
    await client.batch([{ op: 'read', resource: 'threads', id: thread.id }, ...later])
    await client.batch([{ op: 'read', resource: 'task', id: task.id }]) // ✗ Did you mean '"tasks"'
    await client.batch([{ op: 'start', resource: 'threads', id: thread.id }]) // ✗ Type '"start"' is not assignable
    await client.batch([{ op: 'read', resource: 'threads', id: task.id }]) // ✗ IdOf<"tasks">
    await client.batch([{ op: 'read', resource: 'tasks', id: task.id, as: 'a' }, { op: 'read', resource: 'tasks', id: { $ref: 'b' } }]) // ✗ Type '"b"' is not assignable to type '"a"'
    await client.batch([{ op: 'create', resource: 'tasks', body: { name: '', nam: '' } }]) // ✗ 'nam' does not exist
    await client.batch([{ op: 'create', resource: 'tasks' }]) // ✗ Property 'body' is missing
    ;(await client.tasks.import(await client.tasks.export({ format: 'csv' }))).created satisfies number
    await client.tasks.import([{ name: 'a' }, task], { atomic: true })
    await client.tasks.import([{ name: 1 }]) // ✗ is not assignable
    await client.tasks.export({ sort: ['nam'] }) // ✗ Type '"nam"' is not assignable`,
  )
})

test.each([
  ['personal', resources],
  ['shared', sharing.resources],
])('a route named `batch` takes the place of the batch in an SDK of %s records', (_, all) => {
  expectErrorsAsMarked(
    catalogOf(all, [counting('batch', { path: '/v1/own', needs: [] })]),
    `import { createClient } from './sdk.ts'
    const client = createClient({ baseUrl: '', token: '' })
    ;(await client.batch()) satisfies number
    await client.batch([]) // ✗ Expected 0 arguments`,
  )
})

test('a generated SDK types a read by its options, and knows the unique keys', () => {
  const fares = defineResource({
    name: 'fares',
    singular: 'Fare',
    fields: {
      price: Type.String({ format: 'decimal' }),
      days: Type.Array(Type.String({ format: 'date' })),
      until: Type.String({ format: 'date' }),
    },
  })

  expectErrorsAsMarked(
    catalogOf([...trips.resources, fares]),
    `import { createClient } from './sdk.ts'
    const client = createClient({ baseUrl: '', token: '' })
    const trip = await client.trips.get({ code: 'a', day: 1 }, { include: { fromId: true, guests: true, stops: { fields: ['minutes'] } } })
    trip.include.fromId?.name satisfies string | undefined
    trip.include.guests[0]!.name satisfies string
    trip.include.stops.items[0]!.minutes satisfies number
    trip.include.stops.items[0]!.tripId // ✗ Property 'tripId' does not exist
    await client.trips.get({ code: 'a' }) // ✗ is not assignable
    await client.trips.list({ include: { fares: true } }) // ✗ 'fares' does not exist
    await Promise.all([trip.id].map(client.trips.get))
    for await (const { items } of client.towns.pages({ where: { state: 'open', 'trips.toId': { _none: {} } }, sort: ['stateData.since'], offset: 5 }))
      items[0]!.stateData.since satisfies number
    const [group] = (await client.fares.aggregate({ by: ['days:month'], sum: ['price'] })).groups
    group!.sum.price satisfies string
    await client.fares.aggregate({ sum: ['until'] }) // ✗ Type '"until"' is not assignable
    await client.fares.aggregate({ by: ['price:month'] }) // ✗ Type '"price:month"' is not assignable
    await client.trips.update(trip.id, ({ day }) => ({ day: day + 1 }), { idempotencyKey: '' })
    await client.trips.update(trip.id, ({ day }) => ({ day, dya: 1 })) // ✗ Remove dya
    await client.trips.upsert({ code: 'a' }, { on: ['code', 'day'] })
    await client.towns.upsert({ name: 'a' }, { on: 'region' }) // ✗ Type '"region"' is not assignable
    await client.towns.import([{ name: 'a' }], { on: 'name' })
    await client.trips.export({ where: { stops: { _some: { minutes: 1 } } } })
    const [town] = await client.batch([{ op: 'upsert', resource: 'towns', on: 'name', body: { name: 'a' } }])
    town.state satisfies 'planned' | 'open'
    const guest = createClient({ baseUrl: '' })
    ;(await guest.towns.get({ name: 'a' })).stateData.since satisfies number
    await guest.towns.aggregate({ by: ['region'] })
    await guest.towns.list({ include: { 'trips.toId': true } }) // ✗ does not exist
    await guest.towns.upsert({ name: 'a' }, { on: 'name' }) // ✗ Property 'upsert' does not exist`,
  )
})
