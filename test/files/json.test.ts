import { expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { tasks } from '../../resources/tasks.ts'
import { ID, bookmark, read, write } from '../support/files.ts'
import { customers } from '../support/shop.ts'

const A = { url: 'https://a.example/', title: 'a "],[" \\' }
const B = { url: 'https://b.example/', tags: ['x', 'y'] }
const [a, b] = [JSON.stringify(A), JSON.stringify(B)]

test.each([
  ['an array', `[${a},${b}]`],
  ['an indented array', JSON.stringify([A, B], null, 2)],
  ['an export', `{"resource":"bookmarks","items":[${a},${b}]}`],
  ['an export with sorted keys', JSON.stringify({ items: [A, B], resource: 'bookmarks' }, null, 2)],
  ['a page of a list', `{"items":[\n${a},\n${b}],"next":null}`],
  ['a list after an object about it', `{"meta":{"items":[1]},"bookmarks":[${a},${b}]}`],
  ['NDJSON', `${a}\r\n\r\n${b}`],
  ['NDJSON with keys in capitals', `${a.replace('url', 'URL')}\n${b}\n`],
])('%s is recognised, whatever the type says of it', async (_, file) => {
  for (const contentType of [undefined, 'application/x-www-form-urlencoded', 'application/json']) {
    const { records, failed, ignored } = await read(bookmarks, file, { contentType })
    expect(records).toEqual([bookmark(A.url, A), bookmark(B.url, B)])
    expect([failed, ignored]).toEqual([[], []])
  }
})

test('one record is a file too, even if it has a list named items', async () => {
  const fields = { items: Type.Array(Type.String()) }
  const baskets = defineResource({ name: 'baskets', singular: 'Basket', fields })
  expect((await read(baskets, '{\n"items": ["a"]}')).records).toEqual([{ items: ['a'] }])
})

test('U+2028 inside an NDJSON line is one record', async () => {
  const { records } = await read(tasks, '{"name":"a\u2028b"}\n{"name":"c"}')
  expect(records.map(({ name }) => name)).toEqual(['a\u2028b', 'c'])
})

test('a bad line fails by its number, uncoerced, and the rest arrives', async () => {
  const lines = ['{"name":', '{"name":"a"}', '', '{"name":5}', '[]', '{"name":"b","priority":"1"}']
  const { records, failed } = await read(tasks, lines.join('\n'))
  expect(records).toEqual([{ name: 'a', priority: 3 }])
  expect(failed.map(({ row, detail }) => [row, detail])).toEqual([
    [1, expect.stringContaining('The line is not valid JSON')],
    [4, '`name` must be a string.'],
    [5, 'The row must be a JSON object.'],
    [6, '`priority` must be an integer.'],
  ])
})

test.each([
  [`[${a},${b}`, 'never closed: item 2'],
  [`[${a},]`, 'Item 2 is not valid JSON'],
  [`[${a}] [${b}]`, 'The text around the list of records is not valid JSON'],
  [`// links\n[${a}]`, 'a comment'],
  [`{"items":[${a}],"resource":"tasks"}`, 'an export of "tasks", not of bookmarks'],
])('broken JSON is refused whole: %s', async (file, cause) => {
  await expect(read(bookmarks, file)).rejects.toThrow(cause)
})

test("an export's server fields are dropped, and its id is passed on", async () => {
  const file = await write(customers, 'json', [{ email: 'a@example.org', spent: 5 }])
  const { records, ids, ignored } = await read(customers, file)
  expect([records[0].spent, ids, ignored]).toEqual([0, [ID], []])
})

test('a write-only field can be imported', async () => {
  const { records } = await read(customers, '[{"email":"a@example.org","pin":"1234"}]')
  expect(records[0].pin).toBe('1234')
})

test('a format that the resource lacks is refused with those that it has', async () => {
  const refusal = { status: 400, message: expect.stringContaining('Use one of json, ndjson.') }
  await expect(read(customers, 'email\na@example.org')).rejects.toMatchObject(refusal)
  await expect(read(customers, '[]', { format: 'xml' })).rejects.toMatchObject(refusal)
  await expect(write(customers, 'csv', [])).rejects.toMatchObject(refusal)
})
