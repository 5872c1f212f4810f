import { expect, test, vi } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { fileLimits } from '../../src/files/formats.ts'
import { readFile } from '../../formats/read.ts'
import { writeFile } from '../../formats/write.ts'
import { modelOf } from '../../src/resource/define.ts'
import { read, stored, streamOf } from '../support/files.ts'

const url = 'https://a.example/'
const FORMATS = [
  ['NDJSON', '', (title: string) => `${JSON.stringify({ url, title })}\n`, ''],
  ['JSON', '[', (title: string) => `${JSON.stringify({ url, title })},`, `{"url":"${url}"}]`],
  ['CSV', 'url,title\n', (title: string) => `${url},${title}\n`, ''],
  ['HTML', '<DL>', (title: string) => `<DT><A HREF="${url}">${title}</A>`, '</DL>'],
] as const

// With no unique URL, a file needs no survey before its first row.
const fields = { url: Type.String(), title: Type.String({ default: '' }) }
const links = defineResource({ name: 'links', singular: 'Link', fields, formats: ['csv', 'html'] })

async function firstBatchOfEndless(start: string, repeated: string) {
  async function* open() {
    yield Buffer.from(start)
    for (;;) yield Buffer.from(repeated.repeat(100))
  }
  for await (const batch of (await readFile(modelOf(links), open)).rows) return batch
}

test.each(FORMATS)('%s is read as it arrives, in bounded batches', async (_, start, row) => {
  expect(await firstBatchOfEndless(start, row('short'))).toHaveLength(1000)
  expect(await firstBatchOfEndless(start, row('long'.repeat(25_000)))).toHaveLength(11)
})

test.each(FORMATS)('a row of %s past the limit fails alone', async (_, start, row, end) => {
  const file = start + row('x'.repeat(fileLimits.rowLength + 1)) + row('short') + end
  const { records, failed } = await read(bookmarks, file)
  expect(records[0].title).toBe('short')
  const detail = expect.stringContaining(String(fileLimits.rowLength))
  expect(failed).toMatchObject([{ code: 'too_large', detail }])
})

test.each(['"open', ','])('a CSV row of endless %j is refused', async (repeated) => {
  await expect(firstBatchOfEndless('url,title\na', repeated)).rejects.toThrow('past the limit')
})

test('a JSON tree past its limit is refused by name', async () => {
  await expect(firstBatchOfEndless('{"roots":{', ' '.repeat(1000))).rejects.toMatchObject({
    code: 'too_large',
    message: expect.stringContaining(String(fileLimits.treeLength)),
  })
})

test.each([
  ['[', '100000 members for one node'],
  ['"key":{},', '100000 members for one node'],
  ['"a":{"children":[', '1001 levels'],
])('a JSON tree of endless %j is refused by name', async (repeated, limit) => {
  await expect(firstBatchOfEndless('{"roots":{', repeated)).rejects.toThrow(limit)
})

test('no more of a JSON tree than one node is parsed at once', async () => {
  const file = `{"roots":{"bar":{"children":[${'{},'.repeat(20_000)}{"url":"${url}"}]}}}`
  const parse = vi.spyOn(JSON, 'parse')
  const { records } = await read(links, file)
  const longest = parse.mock.calls.reduce((most, [text]) => Math.max(most, text.length), 0)
  parse.mockRestore()
  expect(records).toEqual([{ url, title: '' }])
  expect(longest).toBeLessThan(100)
})

test('a lone JSON object is read no further than the limit of a row', async () => {
  const reading = async function* () {
    yield Buffer.from('{\n"data":[')
    for (;;) yield Buffer.from('{},'.repeat(1000))
  }
  const batches = (await readFile(modelOf(links), reading)).rows[Symbol.asyncIterator]()
  expect((await batches.next()).value).toMatchObject([{ problem: { code: 'too_large' } }])
  await expect(batches.next()).rejects.toThrow(`limit of ${fileLimits.rowLength} characters`)
})

test('a header has as many columns as a spreadsheet, and no more', async () => {
  const file = (columns: number) => `url${','.repeat(columns - 1)}\n${url}`
  expect((await read(links, file(16_384))).records).toHaveLength(1)
  await expect(read(links, file(16_385))).rejects.toThrow('limit of 16384 columns')
})

test.each(modelOf(links).formats)('%s writes a page of large records in parts', async (format) => {
  const page = Array.from({ length: 6 }, () => stored({ url, title: 'x'.repeat(600_000) }))
  const lengths = []
  for await (const chunk of writeFile(modelOf(links), format, streamOf([page]))) {
    lengths.push(Math.floor(chunk.length / 600_000))
  }
  expect(lengths.filter(Boolean)).toEqual([2, 2, 2])
})

test('only so many ignored columns are named', async () => {
  const rows = Array.from({ length: 500 }, (_, index) => ({ url, [`key${index}`]: 1 }))
  const { ignored } = await read(bookmarks, JSON.stringify(rows))
  expect(ignored).toEqual(Array.from({ length: fileLimits.ignoredColumns }, (_, n) => `key${n}`))
})
