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

test.each([
  ['macintosh', 'café', 'cafŽ', 'café'],
  ['macintosh', 'Grüße aus Köln', 'GrŸ§e', 'Grüße'],
  ['macintosh', 'don’t', 'donÕt', 'don’t'],
  ['windows-1250', 'Dvořák', 'Dvoøák', 'Dvořák'],
  ['windows-1250', 'zelený čaj', 'èaj', 'čaj'],
  ['windows-1250', 'Dzień dobry', 'Dzieñ', 'Dzień'],
  ['windows-1250', 'esős idő', 'idõ', 'idő'],
  ['windows-1254', 'çalışma', 'çalýþma', 'çalışma'],
  ['cp850', 'un café noir', 'caf‚', 'café'],
])('%s is not taken for Windows-1252 in %j', async (encoding, title, wrong, right) => {
  for (const make of Object.values(FILES)) {
    const file = iconv.encode(make(title), encoding)
    await expect(titleIn(file)).rejects.toThrow(
      `"${wrong}" in Windows-1252 is "${right}" with \`encoding=${encoding}\``,
    )
    expect(await titleIn(file, { encoding })).toBe(title)
  }
})

test.each([
  'l’été où la 1ère élève a un cœur',
  'Größe: 20 m², 3 m³, 21°C',
  '¿Mañana? ¡Sí! 1º y 2ª',
  'você tem experiência, irmã',
  'på øerne i træ, miljøavtale',
  'così è più Škoda™',
  'Ève à Èze',
  'don´t—north–south…or A•b',
  `${'é à ü '.repeat(10)}and one cafŽ`,
])('Western text is not suspected: %s', async (title) => {
  expect(await titleIn(iconv.encode(FILES.json(title), 'windows-1252'))).toBe(title)
})

test('an encoding is called a guess only if nothing vouched for it, however far down', async () => {
  const text = `${FILES.csv('a'.repeat(50_000))}\nhttps://b.example/,café`
  const guessed = async (encoding: string, hints?: Hints) =>
    (await read(bookmarks, iconv.encode(text, encoding), hints)).guessed
  expect(await guessed('windows-1252')).toBe('windows-1252')
  expect(await guessed('windows-1252', { encoding: 'latin1' })).toBeUndefined()
  expect(await guessed('windows-1252', { contentType: 'text/csv; charset=latin1' })).toBeUndefined()
  expect(await guessed('utf-8')).toBeUndefined()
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
  await expect(titleIn(file)).rejects.toThrow(
    rows ? 'Line 2003 is not UTF-8' : /^Line \d is not UTF-8/,
  )
})

test.each([
  [' \n', {}, 'The file is empty.'],
  [gzipSync('url'), {}, 'compressed with gzip'],
  ['PK\x03\x04', {}, 'Unpack it, or save it as CSV'],
  ['--x\r\nContent-Disposition: form-data', {}, 'multipart form'],
  ['url', { encoding: 'base64' }, '`encoding` must name a known encoding'],
  ['url', { encoding: 'runes' }, '`encoding` must name a known encoding'],
])('what is not text to read says what it is: %#', async (file, hints, cause) => {
  await expect(titleIn(file, hints)).rejects.toThrow(cause)
})
