import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())

const AS_CURL = { 'content-type': 'application/x-www-form-urlencoded' }

test('a link in two folders is stored once, with both as tags and one event', async () => {
  const user = await service.user()
  const folder = (name: string, paths: unknown[]) =>
    `<DT><H3>${name}</H3><DL>${paths.map((path) => `<DT><A HREF="https://a.example/${path}"></A>`).join('')}</DL>`
  // Enough rows for the survey to pause in.
  const others = Array(20_000).fill('other')
  const file = folder('Food', ['a b']) + folder('Rest', others) + folder('Paris', ['a b'])

  const { body } = await user.post('/v1/bookmarks/import', file, AS_CURL)
  expect(body).toEqual({ created: 2, skipped: 20_000, failed: [], ignoredColumns: [] })
  const stored = await user.all('/v1/bookmarks?sort=url')
  expect(stored).toMatchObject([
    { url: 'https://a.example/a%20b', tags: ['Food', 'Paris'], version: 1 },
    { tags: ['Rest'] },
  ])
  expect((await user.get('/v1/events')).body.items.map(({ record }) => record)).toEqual(stored)
})

test('the report says when it guessed the encoding', async () => {
  const user = await service.user()
  const file = iconv.encode('name\nCafé', 'windows-1252')
  const report = async (query: string) =>
    (await user.post(`/v1/tasks/import${query}`, file, AS_CURL)).body

  expect(await report('')).toMatchObject({ created: 1, guessedEncoding: 'windows-1252' })
  expect(await report('?encoding=latin1')).toEqual({
    created: 1,
    skipped: 0,
    failed: [],
    ignoredColumns: [],
  })
  expect(await user.all('/v1/tasks')).toMatchObject([{ name: 'Café' }, { name: 'Café' }])
})

test.each([
  ['name,prioritya,1b,2', '--data-binary'],
  ['{"todos":[{"name":"a"}]}', 'has "todos", but not `name`'],
])('%s is a 400 that names the cause', async (file, cause) => {
  const answer = await service.admin.post('/v1/tasks/import', file, AS_CURL)
  expectProblem(answer, 400, 'invalid_request', { detail: expect.stringContaining(cause) })
})
