import { randomBytes, randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())
const user = await service.user()

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/
const anyUrl = () => `https://example.org/${randomUUID()}`

async function bookmark(fields = {}) {
  const record = await user.create('bookmarks', { url: anyUrl(), ...fields })
  return { record, path: `/v1/bookmarks/${record.id}` }
}

describe('create and get', () => {
  test('a new record is flat, has its defaults, and lacks what was not set', async () => {
    const created = await user.post('/v1/bookmarks', {
      url: 'https://example.org/café',
      title: null,
      savedAt: null,
    })

    expect(created.status).toBe(201)
    expect(created.body).toEqual({
      id: expect.stringMatching(/^[0-9a-f]{8}-[0-9a-f]{4}-7/),
      owner: user.id,
      created: expect.stringMatching(TIME),
      modified: created.body.created,
      version: 1,
      url: 'https://example.org/café',
      title: '',
      notes: '',
      tags: [],
      unread: false,
    })
    expect(created.headers.get('etag')).toBe('"1"')
    expect((await user.get(String(created.headers.get('location')))).body).toEqual(created.body)
  })

  test('text is stored as sent, and a time comes back in UTC', async () => {
    const awkward = [
      '',
      ' padded ',
      'a,b',
      '"q"',
      '\\',
      '{}',
      'NULL',
      "'; drop table x; --",
      '\u2028\n😀',
    ]
    const { record } = await bookmark({
      title: awkward.join(),
      tags: awkward,
      savedAt: '2026-01-31T10:30:00+01:00',
    })

    expect(record).toMatchObject({
      title: awkward.join(),
      tags: awkward,
      savedAt: '2026-01-31T09:30:00.000Z',
    })
  })

  test('a URL is unique per user, however long', async () => {
    const url = `https://example.org/${randomBytes(3750).toString('base64url')}`
    await bookmark({ url })

    expectProblem(await user.post('/v1/bookmarks', { url }), 409, 'already_exists')
    await (await service.user()).create('bookmarks', { url })
  })

  test('If-None-Match gives 304 until the record changes', async () => {
    const { path } = await bookmark()

    expect(await user.get(path, { 'if-none-match': 'W/"1"' })).toMatchObject({
      status: 304,
      text: '',
    })
    await user.patch(path, { unread: true })
    expect((await user.get(path, { 'if-none-match': '"1"' })).headers.get('etag')).toBe('"2"')
  })

  test("another user's record is a 404 like any other, for the admin too", async () => {
    const { record, path } = await bookmark()
    for (const stranger of [await service.user(), service.admin]) {
      expectProblem(await stranger.get(path), 404, 'not_found')
      expectProblem(
        await stranger.patch(path, { title: 'x' }, { 'if-match': '"9"' }),
        404,
        'not_found',
      )
      expectProblem(await stranger.put(path, { url: anyUrl() }), 404, 'not_found')
      expectProblem(await stranger.delete(path), 404, 'not_found')
      expect(await stranger.all('/v1/bookmarks')).toEqual([])
    }
    expect((await user.get(path)).body).toEqual(record)
  })
})

describe('a body is never coerced or trimmed', () => {
  test.each([
    [{ title: 5 }, '/title'],
    [{ unread: 'no' }, '/unread'],
    [{ titel: 'x' }, '/titel'],
    [{ constructor: 'x' }, '/constructor'],
    [{ tags: ['a', 1] }, '/tags/1'],
    [{ id: randomUUID() }, '/id'],
    [{ owner: randomUUID() }, '/owner'],
    [{ created: '2026-01-01T00:00:00Z' }, '/created'],
    [{ url: null }, '/url'],
    [{ url: 'javascript:alert(1)' }, '/url'],
    [{ url: `https://example.org/${'x'.repeat(8192)}` }, '/url'],
    [{ title: 'a\0b' }, '/title'],
    [{ tags: ['\ud800'] }, '/tags/0'],
    [{ savedAt: '2026-02-30T00:00:00Z' }, '/savedAt'],
    [{ savedAt: '0000-01-01T00:00:00Z' }, '/savedAt'],
    [{ savedAt: '9999-12-31T23:59:59-01:00' }, '/savedAt'],
    [{ savedAt: '2026-01-01T00:00:00' }, '/savedAt'],
  ])('case %# is refused by name', async (fields, pointer) => {
    expectInvalid(await user.post('/v1/bookmarks', { url: anyUrl(), ...fields }), pointer)
    expectInvalid(await user.patch((await bookmark()).path, fields), pointer)
  })

  test.each([
    { due: '2026-02-30' },
    { due: '0000-01-01' },
    { priority: 2 ** 63 },
    { priority: 1.5 },
  ])('a task with %o is refused', async (fields) => {
    expectInvalid(
      await user.post('/v1/tasks', { name: 'a', ...fields }),
      `/${Object.keys(fields)[0]}`,
    )
  })

  test('every fault is reported at once', async () => {
    expectInvalid(
      await user.post('/v1/bookmarks', { title: 5, version: 1 }),
      '/title',
      '/version',
      '/url',
    )
  })
})

describe('patch', () => {
  test('leaves alone what it does not name', async () => {
    const { id } = await user.create('tasks', { name: 'a', priority: 0, due: '2026-03-01' })

    const { body } = await user.patch(
      `/v1/tasks/${id}`,
      { name: 'b' },
      { 'content-type': 'application/merge-patch+json' },
    )
    expect(body).toMatchObject({ name: 'b', priority: 0, due: '2026-03-01', version: 2 })
  })

  test('null unsets a field or restores its default', async () => {
    const { path } = await bookmark({ title: 'a', savedAt: '2026-01-01T00:00:00Z' })

    const { body } = await user.patch(path, { title: null, savedAt: null })
    expect(body.title).toBe('')
    expect(body).not.toHaveProperty('savedAt')
  })
})

describe('put', () => {
  test('replaces the fields', async () => {
    const { record, path } = await bookmark({ title: 'a', savedAt: '2026-01-01T00:00:00Z' })

    const url = `${record.url}/moved`
    const { body } = await user.put(path, { url })
    expect(body).toMatchObject({ url, title: '', version: 2 })
    expect(body).not.toHaveProperty('savedAt')
  })

  test('takes a record as it was read, once', async () => {
    const { record, path } = await bookmark()

    const { body } = await user.put(path, {
      ...record,
      title: 'b',
      owner: randomUUID(),
      created: '2000-01-01T00:00:00.000Z',
    })
    expect(body).toMatchObject({ title: 'b', owner: user.id, created: record.created })
    expectProblem(await user.put(path, record), 412, 'version_mismatch')
    expectProblem(await user.put(path, body, { 'if-match': '"1"' }), 412, 'version_mismatch')
  })

  test('refuses another id or state', async () => {
    const task = await user.create('tasks', { name: 'a' })

    expectInvalid(await user.put(`/v1/tasks/${task.id}`, { ...task, id: randomUUID() }), '/id')
    expectInvalid(await user.put(`/v1/tasks/${task.id}`, { ...task, state: 'complete' }), '/state')
    expect((await user.put(`/v1/tasks/${task.id}`, task)).status).toBe(200)
  })
})

describe('If-Match', () => {
  test('lets one of fifty concurrent updates through', async () => {
    const { path } = await bookmark()

    const answers = await times(50, (index) =>
      user.patch(path, { title: `${index}` }, { 'if-match': '"1"' }),
    )
    expect(tally(answers)).toEqual({ 200: 1, 412: 49 })
    expect((await user.get(path)).body).toEqual(answers.find(({ status }) => status === 200)?.body)
  })

  test.each([
    ['W/"1"', 204],
    ['"7", "1"', 204],
    ['*', 204],
    ['"2"', 412],
    ['"abc"', 412],
    [`"${'9'.repeat(30)}"`, 412],
    ['1', 400],
  ])('%s on a delete of version 1 gives %i', async (header, status) => {
    const { path } = await bookmark()

    expect((await user.delete(path, { 'if-match': header })).status).toBe(status)
    expect((await user.get(path)).status).toBe(status === 204 ? 404 : 200)
  })
})

test('dates and times do not depend on the time zone or date style of the database', async () => {
  await using other = await startService()
  await other.database.sql(
    `alter database ${other.database.name} set timezone = 'Pacific/Kiritimati'`,
  )
  await other.database.sql(`alter database ${other.database.name} set datestyle = 'SQL, DMY'`)
  await other.database.disconnectAll()
  expect(await other.database.sql('show timezone')).toEqual([{ TimeZone: 'Pacific/Kiritimati' }])

  expect((await other.admin.create('tasks', { name: 'a', due: '2026-03-01' })).due).toBe(
    '2026-03-01',
  )
  const savedAt = '0001-03-01T23:59:59.999Z'
  expect((await other.admin.create('bookmarks', { url: anyUrl(), savedAt })).savedAt).toBe(savedAt)
})
