import { describe, expect, test, vi } from 'vitest'
import { Exchange } from '../../db/connection/exchange.ts'
import { Type, can, defineResource, openDatabase, ref, serverSet } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { kept, startService } from '../support/service.ts'

const seen = []

const plainNotes = defineResource({
  name: 'notes',
  singular: 'Note',
  fields: { text: Type.String(), stamps: serverSet(Type.Integer({ default: 0 })) },
  initial: 'open',
  states: { open: {}, pinned: {}, filed: {} },
})
  .transition('pin', { from: 'open', to: 'pinned' })
  .transition('file', { from: ['open', 'pinned'], to: 'filed' })

const stamp = (tx, id) => tx.notes.set(id, ({ stamps }) => ({ stamps: stamps + 1 }))

const echoes = defineResource({
  name: 'echoes',
  singular: 'Echo',
  fields: { noteId: ref(plainNotes) },
}).after('create', {
  needs: [can(plainNotes, 'update')],
  run: (tx, echo) => stamp(tx, echo.noteId),
})

/** A note's text says what its first hook does to it. */
const deeds = {
  set: (tx, note) => stamp(tx, note.id),
  update: (tx, note) => tx.notes.update(note, { text: 'updated' }),
  act: (tx, note) => note.state !== 'filed' && tx.notes.file(note),
  echo: (tx, note) => tx.echoes.create({ noteId: note.id }),
  unawaited: (tx, note) => void stamp(tx, note.id),
  delete: async (tx, note) => tx.notes.delete(await stamp(tx, note.id)),
}
const notes = ['create', 'update', 'pin'].reduce(
  (resource, operation) =>
    resource
      .after(operation, {
        needs: [can(plainNotes, 'update', 'delete', 'file'), can(echoes, 'create')],
        run: (tx, note) => deeds[note.text]?.(tx, note),
      })
      .after(operation, { run: (_tx, note) => seen.push(note) }),
  plainNotes,
)

const resources = [notes, echoes]
const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const db = kept(await openDatabase({ url: service.database.url, resources, migrations }))
const user = await service.user()

async function expectCommitted(record, change) {
  expect(record).toMatchObject(change)
  expect(record).toEqual((await user.get(`/v1/notes/${record.id}`)).body)
  expect(seen.at(-1)).toEqual(record)
}

async function expectAnswered(answer, change) {
  await expectCommitted(answer.body, change)
  expect(answer.headers.get('etag')).toBe(`"${change.version}"`)
}

describe.each([
  ['sets its record', 'set', { stamps: 1 }],
  ['updates its record', 'update', { text: 'updated' }],
  ["has another record's hook set its record", 'echo', { stamps: 1 }],
  ['sets its record without waiting', 'unawaited', { stamps: 1 }],
])('after a hook that %s, the committed record is', (_, text, change) => {
  test('the answer to a create, and its replay', async () => {
    const key = { 'idempotency-key': text }
    await expectAnswered(await user.post('/v1/notes', { text }, key), { ...change, version: 2 })
    await expectAnswered(await user.post('/v1/notes', { text }, key), { ...change, version: 2 })
  })

  test('the answer to an update', async () => {
    const { id } = await user.create('notes', { text: 'plain' })
    await expectAnswered(await user.patch(`/v1/notes/${id}`, { text }), { ...change, version: 3 })
  })

  test("a batch's result", async () => {
    const operations = [{ op: 'create', resource: 'notes', body: { text } }]
    const { body } = await user.post('/v1/batch', { operations })
    await expectCommitted(body.results[0], { ...change, version: 2 })
  })

  test("the library's return value", async () => {
    const note = await db.write(user.id, (tx) => tx.notes.create({ text }))
    await expectCommitted(note, { ...change, version: 2 })
  })
})

test('an action answers with what its hook set, and that version is good for the next write', async () => {
  const { id } = await user.create('notes', { text: 'set' })
  const pinned = await user.post(`/v1/notes/${id}/pin`)
  await expectAnswered(pinned, { state: 'pinned', stamps: 2, version: 4 })

  const ifMatch = { 'if-match': pinned.headers.get('etag') }
  expect((await user.delete(`/v1/notes/${id}`, ifMatch)).status).toBe(204)
})

describe('after a hook that moves its record to another state', () => {
  const stateOf = async ({ id }) => (await user.get(`/v1/notes/${id}`)).body.state

  test('a create gives its caller and later hooks the state that their types name', async () => {
    const note = await db.write(user.id, (tx) => tx.notes.create({ text: 'act' }))

    expect(note).toMatchObject({ state: 'open', version: 1 })
    expect(seen.at(-1)).toEqual(note)
    expect(await stateOf(note)).toBe('filed')
  })

  test('so does an action', async () => {
    const { id } = await user.create('notes', { text: 'plain' })
    await service.database.sql(`update records.notes set text = 'act' where id = $1`, [id])
    const { body } = await user.post(`/v1/notes/${id}/pin`)

    expect(body).toMatchObject({ state: 'pinned', version: 2 })
    expect(seen.at(-1)).toEqual(body)
    expect(await stateOf(body)).toBe('filed')
  })

  test('an update, which names no state, gives the committed record', async () => {
    const { id } = await user.create('notes', { text: 'plain' })
    const answer = await user.patch(`/v1/notes/${id}`, { text: 'act' })
    await expectAnswered(answer, { state: 'filed', version: 3 })
  })
})

test('a record that its hook deletes is answered as it last was', async () => {
  const note = await user.create('notes', { text: 'delete' })

  expect(note).toMatchObject({ stamps: 1, version: 2 })
  expect((await user.get(`/v1/notes/${note.id}`)).status).toBe(404)
})

test('learning what the hooks left takes no round trip', async () => {
  const roundTrips = async (text) => {
    using submit = vi.spyOn(Exchange.prototype, 'submit')
    await db.write(user.id, (tx) => tx.notes.create({ text }))
    return submit.mock.calls.length
  }
  // The insert and the commit; then also the lock and the update of `set`.
  expect([await roundTrips('plain'), await roundTrips('set')]).toEqual([2, 4])
})
