import { describe, expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { bookmark, read } from '../support/files.ts'

const URL = 'https://a.example/'
const savedAt = '2026-01-31T21:30:00.000Z'
const SECONDS = Date.parse(savedAt) / 1000

const netscape = (body: string) => `<!DOCTYPE NETSCAPE-Bookmark-file-1>\n<DL><p>${body}</DL><p>`

describe('bookmark HTML', () => {
  test.each([
    [`ADD_DATE="${SECONDS}"`, savedAt],
    [`ADD_DATE="${SECONDS}000"`, savedAt],
    [`add_date=${SECONDS}000000`, savedAt],
    ['ADD_DATE="01/Feb/2026:00:30:00 +0300"', savedAt],
    ['ADD_DATE="202601312130"', savedAt],
    ['ADD_DATE="0"', undefined],
    ['', undefined],
  ])('%j gives the time %s', async (attribute, expected) => {
    const result = await read(bookmarks, netscape(`<DT><A HREF="${URL}" ${attribute}></A>`))
    expect(result.records).toEqual([bookmark(URL, { savedAt: expected })])
    expect(result.ignored).toEqual([])
  })

  test('a date that cannot be read costs the date, and says so', async () => {
    const file = netscape(`<DT><A HREF="${URL}" ADD_DATE="03/04/2026"></A>`)
    const { records, ignored } = await read(bookmarks, file)
    expect([records, ignored]).toEqual([[bookmark(URL)], ['ADD_DATE']])
  })

  test('folders and TAGS are tags, DD is notes, and TOREAD is unread', async () => {
    const file = netscape(`
      <DT><H3 PERSONAL_TOOLBAR_FOLDER="true">Toolbar</H3>
      <DL><p>
        <DT><H3>Food, drink</H3>
        <DD>About the folder
        <DL><p>
          <DT><H3>Tea</H3>
          <DL><p>
            <DT><A HREF="${URL}?a&copy=1&amp;b" TAGS="green, Tea" TOREAD="1">Q &amp; A</A>
            <DD>First\r\nsecond<br>see <a href="https://c.example/">this</a> too
          </DL><p>
          <DT><A HREF="${URL}2">Two</A>
        </DL><p>
      </DL><p>
      <DT><A HREF="${URL}3">Three</A>`)
    expect((await read(bookmarks, file)).records).toEqual([
      bookmark(`${URL}?a&copy=1&b`, {
        title: 'Q & A',
        notes: 'First\nsecond\nsee this too',
        tags: ['Food, drink', 'Tea', 'green'],
        unread: true,
      }),
      bookmark(`${URL}2`, { title: 'Two', tags: ['Food, drink'] }),
      bookmark(`${URL}3`, { title: 'Three' }),
    ])
  })

  test('place: and javascript: links fail by row, and a URL twice is left to the store', async () => {
    const links = [URL, 'place:sort=8', 'javascript:void(0)', URL]
    const file = netscape(links.map((href) => `<DT><A HREF="${href}">x</A>`).join(''))
    const { records, failed } = await read(bookmarks, file)
    expect(records.map(({ url }) => url)).toEqual([URL, URL])
    expect(failed.map(({ row }) => row)).toEqual([2, 3])
    expect(failed[0].detail).toBe('`url` must be an http or https URL.')
  })

  test('an unescaped title swallows nothing, wherever a piece of the file ends', async () => {
    const link = `<DT><A HREF="${URL}" TAGS="a&amp;b">The <script> of <!x vector<int> &euro;</A>\n`
    // A piece is a power of two long, so an odd length meets its end at every offset.
    const { records } = await read(bookmarks, netscape(link.padEnd(111).repeat(17_000)))
    expect(records).toHaveLength(17_000)
    expect(new Set(records.map((record) => JSON.stringify(record))).size).toBe(1)
    expect(records[0]).toMatchObject({ title: 'The <script> of <!x vector<int> €', tags: ['a&b'] })
  })

  test.each([
    ['<html><body><a href="https://a.example/">Sign in</a>', 'not bookmark HTML'],
    ['<DL><DT><A HREF="https://a.exa', 'ends inside a tag'],
    ['<DL><DT><A HREF="https://a.example/">Half a ti', 'ends inside link 1'],
    [netscape(`<DT><A HREF="${URL}">a</A><DD><!-- b<DT><A HREF="${URL}2">c</A>`), 'never closed'],
    ['<DL>'.repeat(2000), 'path of folders is longer than the limit'],
  ])('what is not a whole bookmark file is refused: %#', async (file, cause) => {
    await expect(read(bookmarks, file)).rejects.toThrow(cause)
  })
})

const chrome = {
  checksum: '0',
  roots: {
    bookmark_bar: {
      name: 'Bookmarks bar',
      children: [
        { name: 'x', children: [{ name: 'One', url: URL, date_added: '13414368600000000' }] },
      ],
    },
  },
}
const firefox = {
  type: 'text/x-moz-place-container',
  root: 'placesRoot',
  children: [
    { type: 'text/x-moz-place-separator' },
    { title: 'x', children: [{ title: 'One', uri: URL, tags: 'y', dateAdded: SECONDS * 1e6 }] },
  ],
}
const pinboard = { href: URL, description: 'One', extended: 'Note', time: savedAt, hash: '0' }

test.each([
  [
    "Pocket's CSV",
    `title,url,time_added,cursor,tags,status\nOne,${URL},${SECONDS},,"x|y, z",unread`,
    { tags: ['x', 'y, z'], unread: true },
    ['cursor'],
  ],
  [
    "Pocket's HTML",
    `<title>Pocket Export</title><h1>Unread</h1><ul>
     <li><a href="${URL}" time_added="${SECONDS}" tags="x,y">One</a></li></ul>`,
    { tags: ['x', 'y'], unread: true },
    [],
  ],
  [
    "Pocket's HTML of read links",
    `<h1>Unread</h1><ul></ul><h1>Read Archive</h1><ul>
     <li><a href="${URL}" time_added="${SECONDS}" tags="">One</a></li></ul>`,
    {},
    [],
  ],
  [
    "Pinboard's JSON",
    JSON.stringify([{ ...pinboard, toread: 'yes', tags: 'x y' }]),
    { notes: 'Note', tags: ['x', 'y'], unread: true },
    ['hash'],
  ],
  [
    "Instapaper's CSV",
    `URL,Title,Selection,Folder,Timestamp,Tags\n${URL},One,Note,Unread,${SECONDS},"[""x""]"`,
    { notes: 'Note', tags: ['x'], unread: true },
    [],
  ],
  [
    "Instapaper's CSV with a folder",
    `URL,Title,Selection,Folder,Timestamp\n${URL},One,,Recipes,${SECONDS}`,
    { tags: ['Recipes'] },
    [],
  ],
  [
    "Raindrop's CSV",
    `id,title,note,excerpt,url,folder,tags,created\n7,One,Note,,${URL},w / x,"x, y",${savedAt}`,
    { notes: 'Note', tags: ['w', 'x', 'y'] },
    ['excerpt', 'id'],
  ],
  ["Chrome's tree", JSON.stringify(chrome, null, 3), { tags: ['x'] }, []],
  ["Firefox's tree", JSON.stringify(firefox), { tags: ['x', 'y'] }, []],
])('%s is recognised', async (_, file, more, ignoredColumns) => {
  const { records, failed, ignored } = await read(bookmarks, file)
  expect(records).toEqual([bookmark(URL, { title: 'One', savedAt, ...more })])
  expect([failed, ignored]).toEqual([[], ignoredColumns])
})

test("a tree's folders are named wherever a piece of the file ends, and text is not syntax", async () => {
  const title = '"children":[{,]\\'
  const folder = (n: number) => ({ children: [{ name: title, url: URL + n }], name: `f${n}` })
  const children = Array.from({ length: 3000 }, (_, n) => folder(n))
  const tree = { roots: { other: { children: [{ children, name: 'all' }], name: 'Other' } } }
  expect((await read(bookmarks, JSON.stringify(tree, null, 1))).records).toEqual(
    children.map((_, n) => bookmark(URL + n, { title, tags: ['all', `f${n}`] })),
  )
})

test("a title of Pinboard's that is not text fails its row, unless it stands for none", async () => {
  const items = [false, 1984].map((description) => ({ href: URL, description }))
  const { records, failed } = await read(bookmarks, JSON.stringify(items))
  expect(records).toEqual([bookmark(URL)])
  expect(failed).toMatchObject([{ row: 2, detail: '`title` must be a string.' }])
})

test('any resource with a url and a title takes links, and says what it has no room for', async () => {
  const fields = { url: Type.String(), title: Type.String() }
  const links = defineResource({ name: 'links', singular: 'Link', fields })
  const { records, ignored } = await read(links, JSON.stringify(firefox))
  expect([records, ignored]).toEqual([[{ url: URL, title: 'One' }], ['tags', 'savedAt']])
})
