import { gzipSync } from 'node:zlib'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { bookmarks } from '../../resources/bookmarks.ts'
import type { Hints } from '../../formats/read.ts'
import { read } from '../support/files.ts'

const FILES = {
  csv: (title: string) => `url,title\nhttps://a.example/,${title}`,
  json: (title: string) => JSON.stringify([{ url: 'https://a.example/', title }]),
  html: (title: string) => `<DL><DT><A HREF="https://a.example/">${title}</A></DL>`,
}
const titleIn = async (file: string | Uint8Array, hints?: Hints) =>
  (await read(bookmarks, file, hints)).records.at(-1)?.title

const WESTERN = '“Ação” à 5 € – café'

test.each(Object.entries(FILES))('%s reads the same in every usual encoding', async (_, make) => {
  for (const encoding of ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252']) {
    for (const addBOM of [true, false]) {
      expect(await titleIn(iconv.encode(make(WESTERN), encoding, { addBOM }))).toBe(WESTERN)
    }
  }
})

test.each([
  ['windows-1251', 'Привет'],
  ['gbk', '书签'],
  ['shift_jis', 'カメラ'],
  ['windows-1250', 'Książka'],
])('%s is refused with the fix, and read once it is named', async (encoding, title) => {
  const file = iconv.encode(FILES.csv(title), encoding)
  await expect(titleIn(file)).rejects.toThrow(/^Line 2 is not UTF-8 .* `encoding=/)
  expect(await titleIn(file, { encoding })).toBe(title)
  expect(await titleIn(file, { contentType: `text/csv; charset=${encoding}` })).toBe(title)
})

test("an HTML file's own charset is believed, unless the bytes are UTF-8", async () => {
  const file = `<META CONTENT="text/html; charset=koi8-r">${FILES.html('Привет')}`
  expect(await titleIn(iconv.encode(file, 'koi8-r'))).toBe('Привет')
  expect(await titleIn(file)).toBe('Привет')
})

test('a character is whole wherever a piece of the file ends', async () => {
  for (let length = 16_350; length < 16_360; length++) {
    const title = `${'a'.repeat(length)}😀`
    expect(await titleIn(FILES.csv(title))).toBe(title)
  }
})

test.each([0, 2000])('a stray byte, %i rows below some UTF-8, is refused', async (rows) => {
  const good = FILES.csv('Café') + '\nhttps://b.example/,b'.repeat(rows)
  const file = Buffer.concat([Buffer.from(good), Buffer.from('\nx,Caf\xe9 noir', 'latin1')])
  await expect(titleIn(file)).rejects.toThrow(rows ? 'Line 2003 is not UTF-8' : 'is not UTF-8')
})

test.each([
  [' \n', {}, 'The file is empty.'],
  [gzipSync('url'), {}, 'compressed with gzip'],
  ['PK\x03\x04', {}, 'Unpack it, or save it as CSV'],
  ['--x\r\nContent-Disposition: form-data', {}, 'multipart form'],
  ['url', { encoding: 'runes' }, '`encoding` must name a known encoding'],
])('what is not text to read says what it is: %#', async (file, hints, cause) => {
  await expect(titleIn(file, hints)).rejects.toThrow(cause)
})
