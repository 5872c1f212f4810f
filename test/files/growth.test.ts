import { expect, test } from 'vitest'
import { bookmarks } from '../../resources/bookmarks.ts'
import { read } from '../support/files.ts'

const url = 'https://a.example/'
const link = `<DT><A HREF="${url}">a</A>`

/** The methods that may go through all of a text or a list, and how to tell its length. */
const SCANS = [
  // `split` tries a sticky pattern at each place in turn.
  [RegExp.prototype, 'exec', ({ sticky }, text) => (sticky ? 1 : String(text).length)],
  [String.prototype, 'includes', (text) => text.length],
  [Array.prototype, 'findLastIndex', (list) => list.length],
  [Array.prototype, 'join', (list) => list.length],
]

/** How much those were given while the file was read. Unlike time, it is the same on a busy machine. */
async function scannedIn(file: string) {
  let scanned = 0
  const restorers = SCANS.map(([owner, name, lengthOf]) => {
    const original = owner[name]
    // Not a spy, which would keep every call's arguments.
    owner[name] = function (...args) {
      scanned += lengthOf(this, ...args)
      return original.apply(this, args)
    }
    return () => (owner[name] = original)
  })
  const { records, failed } = await read(bookmarks, file).finally(() =>
    restorers.forEach((restore) => restore()),
  )
  expect(records.length + failed.length).toBeGreaterThan(0)
  return scanned
}

test.each([
  ['rows under a wide header', (n) => `url${','.repeat(n)}\n${`${url}\n`.repeat(n)}`],
  ['quoted lines in one row', (n) => `url\n${url}${',"""a\nb"'.repeat(n)}\n`],
  [
    'links under a long heading',
    (n) => `<title>Pocket</title><h1>${' '.repeat(3 * n)}a</h1>${link.repeat(n)}`,
  ],
  ['links in deep folders', (n) => '<DL>'.repeat(n) + link.repeat(n)],
])('ten times the %s are about ten times as much to scan', async (_, fileOf) => {
  expect(await scannedIn(fileOf(1000))).toBeLessThan(12 * (await scannedIn(fileOf(100))))
})
