import { describe, expect, test } from 'vitest'
import { asking, resources } from '../support/boards.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService({ resources }))
const user = await service.user()

const envelopeOf = ({ id, owner, created, modified, version }) => ({
  id,
  owner,
  created,
  modified,
  version,
})

async function board() {
  const record = await user.create('boards', { title: 'Plans', notes: 'Kept', lead: user.id })
  return { record, path: `/v1/boards/${record.id}` }
}

async function slip() {
  const lane = await user.create('lanes', { boardId: (await board()).record.id })
  const record = await user.create('slips', { laneId: lane.id, text: 'a', points: 3 })
  return { record, path: `/v1/slips/${record.id}` }
}

test('`fields` gives only those, with the envelope', async () => {
  const { record, path } = await board()

  const expected = { ...envelopeOf(record), notes: 'Kept' }
  expect((await user.get(`${path}?fields=notes,guests,id`)).body).toEqual(expected)
  expect((await user.get(`/v1/boards?id=${record.id}&_fields=notes`)).body.items).toEqual([
    expected,
  ])
  expect((await user.get(`${path}?fields=`)).body).toEqual(envelopeOf(record))
})

test('`state` always comes, and `stateData` when it is named, with its defaults', async () => {
  const { record, path } = await slip()
  const read = async (fields: string) => (await user.get(`${path}?fields=${fields}`)).body
  const envelope = envelopeOf(record)

  expect(await read('text')).toEqual({ ...envelope, state: 'open', text: 'a' })
  expect(await read('stateData')).toEqual({ ...envelope, state: 'open', stateData: {} })
  await service.database.sql(`update records.slips set state = 'done' where id = $1`, [record.id])
  expect(await read('text')).toEqual({ ...envelope, state: 'done', text: 'a' })
  expect(await read('stateData')).toEqual({
    ...envelope,
    state: 'done',
    stateData: { outcome: 'fine' },
  })
})

test.each([`"stateData" = '{"stray": 1}'`, `state = 'done', points = 0`])(
  'a record with %s fits no state, whatever is left out',
  async (damage) => {
    const { record, path } = await slip()
    await service.database.sql(`update records.slips set ${damage} where id = $1`, [record.id])

    expect((await user.get(`${path}?fields=text`)).body.code).toBe('invalid_record')
    const { body } = await user.get(`/v1/slips?id=${record.id}&fields=text`)
    expect(body).toMatchObject({ items: [], invalid: [{ id: record.id }] })
  },
)

test('pages go on by keys that `fields` leaves out', async () => {
  const other = await service.user()
  for (const title of 'cadb') await other.create('boards', { title, notes: title })

  const items = await other.all('/v1/boards?fields=notes&sort=title&limit=1')
  expect(items.map(({ title, notes }) => [title, notes])).toEqual(
    [...'abcd'].map((notes) => [undefined, notes]),
  )
})

test('a field may be called what PostgreSQL would call the column of a page', async () => {
  const boardId = (await board()).record.id
  for (const n of [2, 1, 3]) await user.create('lanes', { boardId, case: n })

  const items = await user.all(`/v1/lanes?boardId=${boardId}&case.gt=0&sort=rank,case`)
  expect(items.map((lane) => lane.case)).toEqual([1, 2, 3])
})

test.each(['pin', 'nothing', 'stateData', 'title,'])('fields=%s is refused', async (fields) => {
  expectInvalid(await user.get(`/v1/boards?fields=${fields}`), '/fields')
})

describe('a PUT', () => {
  const sorted = (object) => Object.fromEntries(Object.entries(object).sort())

  test('of what `fields` gave changes only that, once', async () => {
    const { record, path } = await board()
    const read = (await user.get(`${path}?fields=title`)).body

    const { body } = await user.put(path, { ...read, title: 'b' })
    expect(body).toMatchObject({ title: 'b', notes: 'Kept', lead: record.lead })
    expectProblem(await user.put(path, read), 412, 'version_mismatch')
  })

  test('of it without its version, to overwrite whatever is there, erases nothing', async () => {
    const { path } = await board()
    const { version, ...read } = (await user.get(`${path}?fields=title`)).body

    expect((await user.put(path, read)).body).toMatchObject({ notes: 'Kept', version: version + 1 })
  })

  test('of it needs no required field, and unsets one that it gives as null', async () => {
    const { path } = await slip()
    const read = (await user.get(`${path}?fields=text`)).body

    expect((await user.put(path, { ...read, text: null })).body).toMatchObject({
      text: '',
      points: 3,
    })
  })

  test('of an included excerpt, or of a record with its includes, erases nothing', async () => {
    const { record, path } = await board()
    await user.create('lanes', { boardId: record.id })
    const include = { lanes: { include: { boardId: { fields: ['title'] } } } }
    const read = async () => (await user.get(path + asking({ include }))).body
    const { modified, ...same } = record

    expect((await user.put(path, await read())).body).toMatchObject({ ...same, version: 2 })
    const excerpt = (await read()).include.lanes.items[0].include.boardId
    expect((await user.put(path, excerpt)).body).toMatchObject({ ...same, version: 3 })
    expectInvalid(await user.put(path, { include: {} }), '/include')
  })

  test('of a whole record unsets what was removed from it', async () => {
    const { record, path } = await board()
    const { title, notes, ...rest } = record

    const { body } = await user.put(path, rest)
    expect(body).toMatchObject({ title: '', lead: user.id })
    expect(body).not.toHaveProperty('notes')
  })

  test('of a whole record does so too from a client that sorts keys', async () => {
    const { record, path } = await board()
    const { title, notes, ...rest } = record

    const { body } = await user.put(path, sorted(rest))
    expect(body).toEqual({ ...rest, title: '', version: 2, modified: expect.any(String) })
  })
})
