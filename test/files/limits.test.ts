import { expect, test } from 'vitest'
import { bookmarks } from '../../resources/bookmarks.ts'
import { fileLimits } from '../../src/files/formats.ts'
import { readFile } from '../../formats/read.ts'
import { modelOf } from '../../src/resource/define.ts'
import { read } from '../support/files.ts'

const url = 'https://a.example/'
const FORMATS = [
  ['NDJSON', '', (title: string) => `${JSON.stringify({ url, title })}\n`, ''],
  ['JSON', '[', (title: string) => `${JSON.stringify({ url, title })},`, `{"url":"${url}"}]`],
  ['CSV', 'url,title\n', (title: string) => `${url},${title}\n`, ''],
  ['HTML', '<DL>', (title: string) => `<DT><A HREF="${url}">${title}</A>`, '</DL>'],
] as const

async function firstBatchOfEndless(start: string, repeated: string) {
  async function* open() {
    yield Buffer.from(start)
    for (;;) yield Buffer.from(repeated.repeat(100))
  }
  for await (const batch of (await readFile(modelOf(bookmarks), open)).rows) return batch
}

test.each(FORMATS)('%s is read as it arrives, in bounded batches', async (_, start, row) => {
  expect(await firstBatchOfEndless(start, row('short'))).toHaveLength(1000)
  expect(await firstBatchOfEndless(start, row('long'.repeat(25_000)))).toHaveLength(11)
})

test.each(FORMATS)('a row of %s past the limit fails alone', async (_, start, row, end) => {
  const file = start + row('x'.repeat(fileLimits.rowLength + 1)) + row('short') + end
  const { records, failed } = await read(bookmarks, file)
  expect(records[0].title).toBe('short')
  expect(failed).toMatchObject([{ code: 'too_large' }])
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

test('only so many ignored columns are named', async () => {
  const rows = Array.from({ length: 500 }, (_, index) => ({ url, [`key${index}`]: 1 }))
  const { ignored } = await read(bookmarks, JSON.stringify(rows))
  expect(ignored).toHaveLength(fileLimits.ignoredColumns)
})
