import { describe, expect, test } from 'vitest'
import { Type, defineResource, writeOnly } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { tasks } from '../../resources/tasks.ts'
import { DuplicateKey, Serializer } from '../../formats/json/serializer.ts'
import { writeFile } from '../../formats/write.ts'
import { modelOf } from '../../src/resource/define.ts'
import { bookmark, read, stored, streamOf, write } from '../support/files.ts'

const model = modelOf(bookmarks)
const url = 'https://a.example/'
const link = { url: Type.String(), title: Type.String() }
const define = (more: object) =>
  defineResource({ name: 'links', singular: 'Link', fields: link, ...more })

test('the JSON export is {resource, items}, and records are not parsed to make it', async () => {
  const item = {
    json: '{"a":1}',
    get record(): never {
      throw new Error('parsed')
    },
  }
  const chunks = []
  for await (const chunk of writeFile(model, 'json', streamOf([[item, item], [], [item]]))) {
    chunks.push(chunk)
  }
  expect(chunks).toEqual(['{"resource":"bookmarks","items":[{"a":1},{"a":1}', ',{"a":1}', ']}\n'])
})

test.each(model.formats)('%s yields nothing before its first page', async (format) => {
  const pages = {
    [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(new Error('down')) }),
  }
  const chunks = writeFile(model, format, pages)[Symbol.asyncIterator]()
  await expect(chunks.next()).rejects.toThrow('down')
})

test.each(model.formats)('an empty %s export imports as no rows', async (format) => {
  const result = await read(bookmarks, await write(bookmarks, format, []), { format })
  expect(result).toMatchObject({ records: [], failed: [] })
})

test('CSV is plain to read, and inert in a spreadsheet', async () => {
  const record = bookmark(url, { title: '=1+1', notes: ' @SUM(A1)', tags: ['-a', 'b'] })
  const { id, created } = stored({}).record
  const file = await write(bookmarks, 'csv', [record])
  expect(file.split('\r\n')).toEqual([
    'id,owner,created,modified,version,url,title,notes,tags,unread,savedAt',
    `${id},${id},${created},${created},1,${url},'=1+1,' @SUM(A1),"'-a, b",false,`,
    '',
  ])
  expect((await read(bookmarks, file)).records).toEqual([record])
})

test('HTML is inert in a browser, and keeps a tag with a comma', async () => {
  const record = bookmark(`${url}"><b>`, { title: '</A><b>', notes: '<script>', tags: ['a,b'] })
  const file = await write(bookmarks, 'html', [record])
  expect(file).not.toMatch(/<b>|<script>/)
  expect((await read(bookmarks, file)).records).toEqual([record])
})

test('an ordinary bookmark needs only the attributes that browsers know', async () => {
  const more = { title: 'A', tags: ['x', 'y'], unread: true, savedAt: '2026-01-31T21:30:00.000Z' }
  expect(await write(bookmarks, 'html', [bookmark(url, more)])).toContain(
    `<DT><A HREF="${url}" ADD_DATE="1769895000" TAGS="x,y" TOREAD="1">A</A>`,
  )
})

test('a javascript: URL is kept, but not as a link', async () => {
  const links = define({ formats: ['html'] })
  const record = { url: 'javascript:alert(1)', title: 'x' }
  const file = await write(links, 'html', [record])
  expect(file).not.toContain('HREF')
  expect((await read(links, file)).records).toEqual([record])
})

test.each(['csv', 'html'])('%s never has a write-only field', async (format) => {
  const links = define({ fields: { ...link, notes: writeOnly(Type.String()) }, formats: [format] })
  const file = await write(links, format, [{ url, title: '', notes: 'secret' }])
  expect(file).toContain(url)
  expect(file).not.toMatch(/notes|secret/)
})

test.each(modelOf(tasks).formats)('from %s, a record in a later state fails', async (format) => {
  const records = ['new', 'complete'].map((state) => ({ name: state, state, stateData: {} }))
  const result = await read(tasks, await write(tasks, format, records))
  const failed = [{ detail: expect.stringContaining('`state` must be new') }]
  expect(result).toMatchObject({ records: [{ name: 'new' }], failed, ignored: [] })
})

test.each([
  [{ fields: { a: Type.Object({}) }, formats: ['csv'] }, 'as a is neither a scalar nor a list'],
  [{ fields: { url: link.url }, formats: ['html'] }, 'text fields named url and title'],
  [{ formats: ['xml'] }, "must be a list of 'csv', 'html' or both"],
])('a format that got past the compiler is refused at definition: %#', (more, reason) => {
  expect(() => define(more)).toThrow(reason)
})

describe('the serializer', () => {
  const struct = Serializer.start().struct().property('a').value('1')

  test('nests', () => {
    const list = struct.property('b').list().struct().end().list().value('2').end()
    expect(list.end().property('c').value('3').finish()).toBe('{"a":1,"b":[{},[2]],"c":3}')
  })

  test('goes on after a duplicate key', () => {
    expect(() => struct.property('a')).toThrow(DuplicateKey)
    expect(struct.property('b').struct().property('a').value('2').end().finish()).toBe(
      '{"a":1,"b":{"a":2}}',
    )
  })

  test('refuses bad nesting that got past the compiler', () => {
    expect(() => struct.value.call(struct as never, '2')).toThrow('not in a struct')
    expect(() => struct.finish.call(struct.property('b').list() as never)).toThrow('still open')
  })
})
