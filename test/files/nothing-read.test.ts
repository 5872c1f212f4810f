import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { tasks } from '../../resources/tasks.ts'
import { read, write } from '../support/files.ts'

const url = 'https://a.example/'
const asCurlSends = (file: string) => file.replace(/[\r\n]/g, '')
const refusal = (cause: string) => ({ status: 400, message: expect.stringContaining(cause) })
const manyTasks = (count: number) => Array(count).fill({ name: 'Water the plants', stateData: {} })

test.each(
  [
    ['CSV', 'name,priority\na,1\nb,2\n', undefined],
    ['CSV of one column', 'name\na\nb\n', undefined],
    ['a CSV export', await write(tasks, 'csv', manyTasks(2)), undefined],
    ['a long CSV export', await write(tasks, 'csv', manyTasks(5000)), undefined],
    ['NDJSON', await write(tasks, 'ndjson', manyTasks(2)), undefined],
    ['NDJSON that is named so', await write(tasks, 'ndjson', manyTasks(2)), 'ndjson'],
    ['long NDJSON', await write(tasks, 'ndjson', manyTasks(10_000)), undefined],
  ].map(([name, file, format]) => ({ name, file, format })),
)('$name that has lost its line ends is refused with the remedy', async ({ file, format }) => {
  await expect(read(tasks, asCurlSends(file), { format })).rejects.toMatchObject(
    refusal('--data-binary'),
  )
})

test.each([
  [{ version: 2, links: [{ url }] }, 'has "version", "links", but not `url`'],
  [{ title: 'Mine', data: { items: [{ url }] } }, 'has "title", "data", but not `url`'],
  [[{ link: url }, { link: url, title: 'A' }], 'Row 1 has "link", but not `url`'],
  [{ items: [{ link: url }] }, 'Row 1 has "link"'],
  [[url], 'Row 1 is not a JSON object'],
  [{ bookmarks: [], folders: [{ url }] }, 'its "folders" is not read'],
  [{ roots: { bar: { entries: [{ url }] } } }, 'nothing in it has a `url`'],
  [{ roots: { bar: { children: [{ link: url }] } } }, 'nothing in it has a `url`'],
])('JSON of an unknown service is refused with what it has: %j', async (json, cause) => {
  for (const file of [JSON.stringify(json), JSON.stringify(json, null, 2)]) {
    await expect(read(bookmarks, file)).rejects.toMatchObject(refusal(cause))
  }
})

test.each([
  [`{"link":"${url}"}\n{"link":"${url}"}`, undefined, 'Row 1 has "link"'],
  [`url\n${url}`, 'ndjson', 'Row 1: The line is not valid JSON'],
  [`colour,red\nurl,${url}\n`, undefined, 'Line 2 was read as the header'],
  ['<html><dl><dt>Tea<dd>A drink</dl>', undefined, 'not bookmark HTML'],
])('another file with no record in it is refused: %j', async (file, format, cause) => {
  await expect(read(bookmarks, file, { format })).rejects.toMatchObject(refusal(cause))
})

test('an unknown export does not become a record of defaults', async () => {
  const fields = { text: Type.String({ default: '' }) }
  const notes = defineResource({ name: 'notes', singular: 'Note', fields })
  await expect(read(notes, '{"entries":[{"text":"a"}]}')).rejects.toMatchObject(
    refusal('but no field'),
  )
  expect((await read(notes, '[{}]')).records).toEqual([{ text: '' }])
})

test.each([
  '[]',
  '{"items":[],"next":null}',
  'url,title',
  'title,url,time_added,cursor,tags,status\n',
  'sep=,\nurl,colour\n',
  '<DL><p><DT><H3>Empty</H3><DL><p></DL><p></DL>',
  '<title>Pocket Export</title><h1>Unread</h1><ul></ul>',
  '{"roots":{"bar":{"children":[],"name":"Bar"},"other":{"children":[{"children":[]}]}}}',
  '{"type":"text/x-moz-place-container","children":[{"type":"text/x-moz-place-container"}]}',
])('an export of nothing imports as nothing: %j', async (file) => {
  expect(await read(bookmarks, file)).toMatchObject({ records: [], failed: [] })
})

test('one row that looks like a record, good or bad, has the others fail by row', async () => {
  const { failed } = await read(bookmarks, JSON.stringify([{ link: url }, { url: 5 }]))
  expect(failed.map(({ detail }) => detail)).toEqual([
    '`url` is required.',
    '`url` must be a string.',
  ])
})

test('a second list beside the records is named as left out', async () => {
  const { ignored } = await read(
    bookmarks,
    JSON.stringify({ items: [{ url }], archive: [{ url }] }),
  )
  expect(ignored).toEqual(['archive'])
})
