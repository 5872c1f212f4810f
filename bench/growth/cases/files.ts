// One import, of a file that is large in one way.
import { type Case, listOf } from '../case.ts'

function importing(name: string, size: number, file: (size: number) => string): Case {
  return {
    name,
    size,
    prepare: (size) => {
      const bytes = Buffer.from(file(size))
      return (user) => user.send('POST', '/v1/bookmarks/import', bytes, 'application/octet-stream')
    },
  }
}

const url = (n: number): string => `https://example.org/${n}`
const link = (n: number): string => `<DT><A HREF="${url(n)}">A link</A>\n`
const folder = (n: number, inside: string): string => `<DT><H3>F${n}</H3><DL>${inside}</DL>\n`
const html = (inside: string): string => `<!DOCTYPE NETSCAPE-Bookmark-file-1>\n<DL>${inside}</DL>`

export const files: Case[] = [
  importing('Rows of CSV', 5000, (size) => `url\n${listOf(size, url).join('\n')}`),
  importing('Rows that fail', 10_000, (size) => `url,title\n${'nowhere,A\n'.repeat(size)}`),
  importing(
    'Characters in a CSV cell',
    1e6,
    (size) => `url,title\n${url(0)},"${'""'.repeat(size)}"`,
  ),
  importing('Columns of CSV', 5000, (size) =>
    [`url,${listOf(size, (n) => `c${n}`).join()}`, url(0) + ',1'.repeat(size)].join('\n'),
  ),
  importing('Links in HTML', 5000, (size) => html(listOf(size, link).join(''))),
  importing('Folders that hold one URL', 1000, (size) =>
    html(listOf(size, (n) => folder(n, link(0))).join('')),
  ),
  importing('Nested elements in HTML', 20_000, (size) => html('<DL>'.repeat(size) + link(0))),
  importing("Empty folders in a browser's JSON", 30_000, (size) => {
    const empty = listOf(size, () => ({ type: 'folder', name: 'a', children: [] }))
    const children = [...empty, { type: 'url', name: 'A link', url: url(0) }]
    return JSON.stringify({ roots: { other: { type: 'folder', name: 'Other', children } } })
  }),
]
