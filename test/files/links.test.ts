import { describe, expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { bookmark, read } from '../support/files.ts'

type Links = [url: string, folder: string][]

const asRecords = (links: Links) => links.map(([url, folder]) => ({ url, tags: [folder] }))
const FILES = Object.entries<(links: Links) => string>({
  CSV: (links) => ['url,tags', ...links].join('\n'),
  JSON: (links) => JSON.stringify(asRecords(links)),
  NDJSON: (links) =>
    asRecords(links)
      .map((each) => JSON.stringify(each))
      .join('\n'),
  HTML: (links) =>
    links.map(([url, name]) => `<DT><H3>${name}</H3><DL><DT><A HREF="${url}"></A></DL>`).join(''),
  "Pinboard's JSON": (links) => JSON.stringify(links.map(([href, tags]) => ({ href, tags }))),
  "Chrome's tree": (links) => {
    const children = links.map(([url, name]) => ({ children: [{ url }], name }))
    return JSON.stringify({ roots: { other: { children } } })
  },
})

const URL = 'https://a.example/'

describe.each(FILES)('in %s', (_, fileOf) => {
  test('a URL with spaces is the one that a browser would open, and no other changes', async () => {
    const urls = [
      `${URL}my file.pdf?c=Spring Sale`,
      'https://A.example/café',
      'https://a b.example/',
    ]
    const { records, failed } = await read(bookmarks, fileOf(urls.map((url) => [url, 'x'])))
    expect(records.map(({ url }) => url)).toEqual([`${URL}my%20file.pdf?c=Spring%20Sale`, urls[1]])
    expect(failed).toMatchObject([{ detail: '`url` must be an http or https URL.' }])
  })

  test('the first row of a URL has the tags of every other, however far apart', async () => {
    const between = Array.from({ length: 2500 }, (_, n): Links[0] => [URL + n, 'other'])
    const file = fileOf([
      [`${URL}a b`, 'x'],
      [`${URL}a b`, 'y'],
      ...between,
      [`${URL}a%20b`, 'x'],
      [`${URL}a b`, 'z'],
    ])
    const { records } = await read(bookmarks, file)
    expect(records[0]).toEqual(bookmark(`${URL}a%20b`, { tags: ['x', 'y', 'z'] }))
    expect(records.slice(2, -2)).toEqual(between.map(([url]) => bookmark(url, { tags: ['other'] })))
  })
})

const [[, csv]] = FILES
const linksWith = (tags: object, unique: string[]) => {
  const fields = { url: Type.String(), title: Type.String({ default: '' }), tags }
  return defineResource({
    name: 'links',
    singular: 'Link',
    fields,
    unique,
    formats: ['csv'],
  } as never)
}

test.each(['\n', ' ', '\t', ', ', ' | '])(
  'two URLs with %j between are not made one',
  async (gap) => {
    const { failed } = await read(bookmarks, `url\n"${URL}1${gap}${URL}2"`)
    expect(failed).toMatchObject([{ row: 2, detail: '`url` must be an http or https URL.' }])
  },
)

test('each of many repeated URLs gets only its own tags', async () => {
  const links = Array.from({ length: 4000 }, (_, n): Links[0] => [URL + (n % 2000), `t${n}`])
  const { records } = await read(bookmarks, csv(links))
  expect(records.slice(0, 2000).map(({ tags }) => tags)).toEqual(
    links.slice(0, 2000).map((_, n) => [`t${n}`, `t${n + 2000}`]),
  )
})

test('a row that fails neither gives tags nor takes them', async () => {
  const file = `url,tags,unread\n${URL},a,maybe\n${URL},b,\n${URL},c,maybe\n${URL},d,`
  const { records, failed } = await read(bookmarks, file)
  expect([records[0].tags, failed.map(({ row }) => row)]).toEqual([
    ['b', 'd'],
    [2, 4],
  ])
})

test('where a URL may be kept twice, each row keeps its own tags', async () => {
  const { records } = await read(
    linksWith(Type.Array(Type.String()), []),
    csv([
      [URL, 'x'],
      [URL, 'y'],
    ]),
  )
  expect(records.map(({ tags }) => tags)).toEqual([['x'], ['y']])
})

test('tags that together break their rule fail the row, and say why', async () => {
  const links = linksWith(Type.Array(Type.String(), { maxItems: 1 }), ['url'])
  const { failed } = await read(
    links,
    csv([
      [URL, 'x'],
      [URL, 'y'],
    ]),
  )
  expect(failed).toMatchObject([
    { row: 2, detail: expect.stringContaining('the other rows that have its URL') },
  ])
})

test("one URL's tags have a limit, towards which the same tags count once", async () => {
  const file = (kinds: number) =>
    csv(Array.from({ length: 300 }, (_, n) => [URL, `${n % kinds}`.padEnd(1000, 'x')]))
  expect((await read(bookmarks, file(3))).records[0].tags).toHaveLength(3)
  await expect(read(bookmarks, file(300))).rejects.toThrow(
    'one link with more tags than the limit of 131072',
  )
})
