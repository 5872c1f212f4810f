import { describe, expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { bookmarks } from '../../resources/bookmarks.ts'
import { tasks } from '../../resources/tasks.ts'
import { threads } from '../../resources/threads.ts'
import { ID, bookmark, read } from '../support/files.ts'

const CLEAN = 'url,title,tags,unread\nhttps://a.example/,"One, two","x, y",true\n'
const RECORD = bookmark('https://a.example/', { title: 'One, two', tags: ['x', 'y'], unread: true })

test.each([
  ['semicolons', 'url;title;tags;unread\nhttps://a.example/;One, two;x, y;true'],
  ['tabs', 'url\tnotes\ttitle\ttags\tunread\nhttps://a.example/\t\tOne, two\tx,y\tTRUE'],
  ['a title above the header', `My "links\nURL,of the week\n\n${CLEAN}`],
  ["Excel's separator line", `sep=,\n${CLEAN}`],
  ['URL for url', CLEAN.replace('url,title', 'URL, Title ')],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['CR', CLEAN.replaceAll('\n', '\r')],
  ['empty rows', `\n${CLEAN.replace('\n', '\n\n  \n')},,,\n`],
  ['a trailing separator', CLEAN.replaceAll('\n', ',\n')],
  ['spaces around cells', 'url,title,tags,unread\n https://a.example/ , "One, two" , "x,y", yes'],
  ['its header repeated', `${CLEAN}url,title,tags,unread\n`],
])('a file with %s reads as the clean one', async (_, file) => {
  expect(await read(bookmarks, file)).toMatchObject({ records: [RECORD], failed: [], ignored: [] })
})

test('a bad row is named as a spreadsheet numbers it, and the rest arrives', async () => {
  const file = 'Plans\nname,priority\n"two\nlines",1\n\nbad,9\nshort\nlong,1,more\n27" screen,\n'
  const { records, failed } = await read(tasks, file)
  expect(records).toEqual([
    { name: 'two\nlines', priority: 1 },
    { name: '27" screen', priority: 3 },
  ])
  expect(failed.map(({ row, detail }) => [row, detail])).toEqual([
    [5, '`priority` must be <= 5.'],
    [6, expect.stringContaining('has 2 cells, but the row has 1')],
    [7, expect.stringContaining('has 2 cells, but the row has 3')],
  ])
})

test.each([
  ['no header', 'https://a.example/,One', 'names the columns, from url, title'],
  ['no required column', 'title\nOne', 'no column for `url`'],
  ['a column twice', 'url,title,Title\n', 'Columns 2 and 3 both stand for `title`'],
  ['a quote left open', 'url,title\nhttps://a.example/,"One\n', 'Row 2 has a quoted cell'],
  ['a quote that the next row closes', 'url,title\n\na,"One\nb,"Two"\n', 'Row 3 has a quoted cell'],
])('a file with %s is refused with the cause', async (_, file, cause) => {
  await expect(read(bookmarks, file)).rejects.toMatchObject({
    code: 'invalid_request',
    message: expect.stringContaining(cause),
  })
})

test('every column that is left out is named', async () => {
  const { records, ignored } = await read(threads, 'title,,colour,id,created\nA,x,red,7,03/04/2026')
  expect(records).toEqual([{ title: 'A', commentCount: 0 }])
  expect(ignored.sort()).toEqual(['colour', 'column 2', 'created', 'id'])
})

test('an id is passed on, and only the initial state is taken', async () => {
  const { ids, failed } = await read(tasks, `id,name,state\n${ID},a,New\n,b,\n,c,complete`)
  expect(ids).toEqual([ID, undefined])
  expect(failed).toMatchObject([{ row: 4, detail: expect.stringContaining('`state` must be new') }])
})

test('a row of totals is not taken for a record', async () => {
  const { records, failed } = await read(tasks, 'name,priority\nTotal,\na,4\nTotal,4')
  expect(records.map(({ name }) => name)).toEqual(['Total', 'a'])
  expect(failed).toMatchObject([{ row: 4, detail: expect.stringContaining('row of totals') }])
})

test('an apostrophe stays unless it guards a formula', async () => {
  const { records } = await read(threads, "title\n'Tis so\n'=1+1")
  expect(records.map(({ title }) => title)).toEqual(["'Tis so", '=1+1'])
})

describe('dates', () => {
  const dues = async (cells: string[], dateOrder?: 'dmy' | 'mdy') => {
    const file = ['name,due', ...cells.map((cell) => `a,"${cell}"`)].join('\n')
    const { records, failed } = await read(tasks, file, { dateOrder })
    return [...records.map(({ due }) => due), ...failed.map(({ detail }) => detail)]
  }

  test('03/04/2026 alone is refused as ambiguous, with the fix', async () => {
    await expect(dues(['05/05/2026', '03/04/2026'])).rejects.toThrow(
      /`due` is ambiguous: 03\/04\/2026 in row 3 .* `dateOrder=dmy`/,
    )
  })

  test('the order can be given', async () => {
    expect(await dues(['03/04/2026'], 'dmy')).toEqual(['2026-04-03'])
    expect(await dues(['03/04/2026'], 'mdy')).toEqual(['2026-03-04'])
  })

  test('a day past the twelfth settles the column, however far down', async () => {
    const many = Array<string>(5000).fill('03/04/2026')
    expect((await dues([...many, '1/25/2026']))[0]).toBe('2026-03-04')
    expect((await dues([...many, '25.01.2026']))[0]).toBe('2026-04-03')
  })

  test('a column with both orders is refused', async () => {
    await expect(dues(['25/01/2026', '01/25/2026'])).rejects.toThrow('and the month first')
  })

  test.each([
    '2026/3/4',
    '4 Mar 2026',
    'March 4, 2026',
    '04-MAR-2026',
    '20260304',
    '2026-03-04 00:00:00',
  ])('%s is 4 March', async (cell) => expect(await dues([cell])).toEqual(['2026-03-04']))

  test.each(['46085', '3/4/26', '30/02/2026', '2026-03-04 23:00', '4 Mxr 2026'])(
    '%s is not guessed at',
    async (cell) => expect(await dues([cell])).toEqual([expect.stringContaining('must be a date')]),
  )

  test.each([
    '2026-01-31 21:30',
    '2026-02-01T03:00:00+0530',
    '1/31/2026 9:30:00 PM',
    'Sat, 31 Jan 2026 21:30:00 GMT',
    '202601312130',
    '20260131213000',
    '20260131213000000',
    '20260131T223000+0100',
    '1769895000',
    '1769895000000',
  ])('%s is one and the same time', async (cell) => {
    const { records } = await read(bookmarks, `url,Saved At\nhttps://a.example/,"${cell}"`)
    expect(records[0].savedAt).toBe('2026-01-31T21:30:00.000Z')
  })

  test.each(['2026013121', '260131213000', '310120262130', '202613312130', '0131213000'])(
    '%s may be a date, and so is not taken for a count since 1970',
    async (cell) => {
      const { failed } = await read(bookmarks, `url,savedAt\nhttps://a.example/,${cell}`)
      expect(failed).toMatchObject([
        { detail: expect.stringContaining('`savedAt` must be a time') },
      ])
    },
  )
})

describe('lists', () => {
  const tagsIn = async (cell: string, before = ['', '']) => {
    const file = `${before[0]}url,tags\n${before[1]}https://a.example/,"${cell.replaceAll('"', '""')}"`
    const { records, failed } = await read(bookmarks, file)
    return records[0]?.tags ?? failed[0].detail
  }

  test.each([
    ["['food', 'paris']", ['food', 'paris']],
    [String.raw`['a, b', "it's", 'c\'d\\', u'caf\xe9\n']`, ['a, b', "it's", "c'd\\", 'café\n']],
    ["('food',)", ['food']],
    ["{'food', 'paris'}", ['food', 'paris']],
    ['{food,"new york"}', ['food', 'new york']],
    ['{}', []],
    ['[food, new york]', ['food', 'new york']],
    ['"food", "paris"', ['food', 'paris']],
    ['[draft]', ['[draft]']],
    ['[draft], [old]', ['[draft]', '[old]']],
    ['(a, b)', ['(a', 'b)']],
    ["('90s), rock", ["('90s)", 'rock']],
    ['("live") album', ['("live") album']],
    ["'90s, rock 'n'", ["'90s", "rock 'n'"]],
  ])('%s is %j', async (cell, tags) => expect(await tagsIn(cell)).toEqual(tags))

  test.each(["['a' 'b']", '["a", "b"', '[“a”, “b”]', '{"a": 1}', "['a', None]"])(
    '%s fails its row',
    async (cell) => expect(await tagsIn(cell)).toMatch(/^`tags/),
  )

  test('in an export, braces and quotes belong to the items', async () => {
    const envelope = ['id,owner,created,modified,version,', `${ID},,,,,`]
    expect(await tagsIn('{a}', envelope)).toEqual(['{a}'])
    expect(await tagsIn('"a", "b"', envelope)).toEqual(['"a"', '"b"'])
  })

  test('a comma that may be inside a number is not taken to part two', async () => {
    const fields = { sizes: Type.Array(Type.Number()) }
    const boxes = defineResource({ name: 'boxes', singular: 'Box', fields, formats: ['csv'] })
    const { records, failed } = await read(boxes, 'sizes\n"1,2"\n"1,000"\n"1,5, 2,5"\n"1.5, 20"')
    expect(records).toEqual([{ sizes: [1, 2] }, { sizes: [1.5, 20] }])
    expect(failed).toMatchObject(
      [3, 4].map((row) => ({ row, detail: expect.stringContaining('ambiguous') })),
    )
  })
})

describe('numbers', () => {
  const parts = defineResource({
    name: 'parts',
    singular: 'Part',
    fields: { count: Type.Integer(), weight: Type.Number() },
    formats: ['csv'],
  })

  test('a decimal comma and an exponent are read', async () => {
    const { records } = await read(parts, 'count;weight\n12.0;12,5\n1E+03;−0,125')
    expect(records).toEqual([
      { count: 12, weight: 12.5 },
      { count: 1000, weight: -0.125 },
    ])
  })

  test.each(['count,weight\n1,"1,250"', 'count;weight\n1;1.250', 'count,weight\n34.000,1'])(
    'a mark that may stand for thousands is not guessed at: %j',
    async (file) => expect((await read(parts, file)).failed[0].detail).toContain('is ambiguous'),
  )
})
