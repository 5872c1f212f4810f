import fc from 'fast-check'
import iconv from 'iconv-lite'
import { expect, test } from 'vitest'
import { Problem, Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { ID, bookmark, read, write } from '../support/files.ts'
import { startService } from '../support/service.ts'

const TIME = '2026-01-31T21:30:00.123Z'
const samples = defineResource({
  name: 'samples',
  singular: 'Sample',
  fields: {
    name: Type.String(),
    count: Type.Integer({ default: 0 }),
    sizes: Type.Array(Type.Number(), { default: [] }),
    price: Type.Optional(Type.String({ format: 'decimal' })),
    day: Type.Optional(Type.String({ format: 'date' })),
    times: Type.Array(Type.String({ format: 'date-time' }), { default: [] }),
    grade: Type.Optional(Type.Union([Type.Literal('low'), Type.Literal('high')])),
    ref: Type.Optional(Type.String({ format: 'uuid' })),
  },
  formats: ['csv'],
})
const SAMPLE = {
  name: 'Café',
  count: 7,
  sizes: [1.5],
  price: '1.50',
  day: '2026-03-04',
  times: [TIME],
  grade: 'low',
  ref: ID,
}
const url = 'https://a.example/'
const LINK = bookmark(url, { title: '“Café”', notes: 'a\nb', tags: ['a,b', 'c'], savedAt: TIME })
const node = { name: 'A', url, date_added: '13414368600000000', dateAdded: 1e15, tags: 'x' }

const exportsOf = (resource, formats: string[], record: object) =>
  Promise.all(formats.map((format) => write(resource, format, [record, record])))

const CASES = [
  {
    name: 'samples',
    resource: samples,
    files: [
      ...(await exportsOf(samples, ['json', 'ndjson', 'csv'], SAMPLE)),
      `Title\nname;sizes;day;times\na;{1,2};25/03/2026;['202603040930', '4 Mar 2026 9:30 PM']\n`,
    ],
  },
  {
    name: 'bookmarks',
    resource: bookmarks,
    files: [
      ...(await exportsOf(bookmarks, ['json', 'ndjson', 'csv', 'html'], LINK)),
      `<DL><DT><H3>A</H3><DL><DT><A HREF="${url}a b" ADD_DATE="1769895000">&euro;</A><DD>B</DL></DL>`,
      JSON.stringify({ roots: { bar: { children: [{ children: [node], name: 'B' }, node] } } }),
      JSON.stringify([{ href: url, description: 'A', extended: false, time: TIME, tags: 'x y' }]),
      `title,url,time_added,tags,status\nA,${url},1769895000,x|y,unread\n`,
      `url,note,folder,tags,created\n${url},A,b / c,"['d', 'e\\xe9']",${TIME}\n`,
    ],
  },
]

// prettier-ignore
const INSERTS = [
  '', '"', "'", '\\', ',', ';', '\t', '\n', '\r', ' ', '[', ']', '{', '}', ':', '<', '>', '&', '-', '0',
  '\0', '\ufeff', '\ud800', '😀', '\\u0000', '\\ud800', '\\U0010ffff', '&#0;', '&#xd800;', '<!--', '</DL>',
  'null', '1e999', '9'.repeat(30), '"__proto__":{},', '"children":[', '"toString":1,', 'constructor',
]
const ENCODINGS = [
  'utf-8',
  'utf-16le',
  'utf-16be',
  'utf-32le',
  'windows-1252',
  'macintosh',
  'shift_jis',
  'gbk',
  'utf-7',
]

const seldom = <T>(...values: T[]) =>
  fc.oneof({ weight: 5, arbitrary: fc.constant(undefined) }, fc.constantFrom(...values))
const place = fc.noBias(fc.nat())
const edits = <T>(insert: fc.Arbitrary<T>, maxLength: number) =>
  fc.array(fc.tuple(place, fc.constantFrom(0, 0, 1, 1, 5, 10_000), insert), { maxLength })

function mangled(files: string[]) {
  const edited = fc
    .tuple(
      fc.constantFrom(...files),
      edits(fc.constantFrom(...INSERTS), 3),
      seldom(...ENCODINGS),
      seldom(0, 0x81, 0xff),
      place,
    )
    .map(([file, changes, encoding = 'utf-8', byte, byteAt]) => {
      for (const [where, removed, inserted] of changes) {
        const at = where % (file.length + 1)
        file = file.slice(0, at) + inserted + file.slice(at + removed)
      }
      const bytes = iconv.encode(file, encoding)
      if (byte !== undefined && bytes.length) bytes[byteAt % bytes.length] = byte
      return bytes
    })
  return fc.oneof({ weight: 9, arbitrary: edited }, fc.uint8Array({ maxLength: 200 }))
}

const hints = fc.record({
  format: seldom('json', 'ndjson', 'csv', 'html'),
  encoding: seldom(...ENCODINGS, 'hex', '__proto__'),
  dateOrder: seldom('dmy', 'mdy'),
})

test.each(CASES)('any file of $name gives rows or a refusal', async ({ resource, files }) => {
  const outcomes = new Set<string>()
  const property = fc.asyncProperty(mangled(files), hints, async (file, given) => {
    try {
      const { records, failed } = await read(resource, file, given)
      if (records.length) outcomes.add('read')
      if (failed.length) outcomes.add('failed')
    } catch (error) {
      if (!(error instanceof Problem) || error.status >= 500) throw error
      outcomes.add('refused')
    }
  })
  await fc.assert(property, { seed: 7, numRuns: 1500 })
  expect([...outcomes].sort()).toEqual(['failed', 'read', 'refused'])
})

test.each(CASES)(
  'what is read from any file of $name can be stored',
  async ({ name, resource, files }) => {
    await using service = await startService({ resources: [resource] })
    let created = 0
    const property = fc.asyncProperty(mangled(files), async (file) => {
      const { status, body, text } = await service.admin.post(`/v1/${name}/import`, file, {
        'content-type': 'application/octet-stream',
      })
      expect([200, 400], text).toContain(status)
      created += body.created ?? 0
    })
    await fc.assert(property, { seed: 8, numRuns: 200 })
    expect(created).toBeGreaterThan(0)
    expect(await service.admin.all(`/v1/${name}`)).toHaveLength(created)
  },
)
