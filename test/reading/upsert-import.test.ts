import { describe, expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { expectInvalid, expectProblem, times, upload } from '../support/http.ts'
import { startService } from '../support/service.ts'
import { startStock } from '../support/stock.ts'
import { newTeam } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

const { service } = await startStock()
const report = (created: number, updated: number, failed: object[] = []) => ({
  created,
  updated,
  skipped: 0,
  failed,
  ignoredColumns: [],
})
const failure = (row: number, code: string) => ({ row, code, detail: expect.any(String) })
const send = async (user, resource: string, rows: object[], query: string) =>
  (await upload(user, resource, JSON.stringify(rows), query)).body

describe('an import with on', () => {
  // A row that the store refuses has its whole batch go one at a time.
  test.each([
    ['together', '', []],
    ['one at a time', 'd,1,,,,\n', [failure(4, 'invalid_request')]],
  ])('changes only the columns that it has, with rows stored %s', async (_how, more, failed) => {
    const user = await service.user()
    const a = await user.create('parts', {
      sku: 'a',
      name: 'A',
      barcode: '1',
      pin: '7',
      tags: ['x'],
    })
    const b = await user.create('parts', { sku: 'b', name: 'B', barcode: '2', stock: 9 })
    const file = `sku,stock,barcode,origin,tags,due\na,7,,there,"p, q",2030-01-02\nb,,3,,,\n${more}`
    expect((await upload(user, 'parts', file, 'on=sku')).body).toEqual(report(0, 2, failed))
    const changed = { version: 2, modified: expect.any(String) }
    const now = await user.all('/v1/parts?sort=sku')
    expect(now).toEqual([
      {
        ...a,
        ...changed,
        stock: 7,
        barcode: undefined,
        tags: ['p', 'q'],
        due: '2030-01-02T00:00:00.000Z',
      },
      { ...b, ...changed, stock: 5, barcode: '3' },
    ])
    expect(
      await service.database.sql('select pin from records.parts where id = $1', [a.id]),
    ).toEqual([{ pin: '7' }])
    const events = await user.all(`/v1/parts/${a.id}/history`)
    expect(events.find(({ type }) => type === 'parts.updated').record).toEqual(now[0])
  })

  test('keeps what one row leaves out and another gives', async () => {
    const user = await service.user()
    await send(
      user,
      'parts',
      [
        { sku: 'a', name: 'A', stock: 1 },
        { sku: 'b', name: 'B', stock: 2 },
      ],
      '',
    )
    const rows = [
      { sku: 'a', name: 'Z' },
      { sku: 'b', stock: 3, colour: 'red' },
      { sku: 'c', name: 'C' },
    ]
    expect(await send(user, 'parts', rows, 'on=sku')).toEqual({
      ...report(1, 2),
      ignoredColumns: ['colour'],
    })
    const now = await user.all('/v1/parts?sort=sku')
    expect(now.map(({ name, stock }) => name + stock)).toEqual(['Z1', 'B3', 'C5'])
  })

  test('applies the rows of one key in order, and merges objects', async () => {
    const user = await service.user()
    const rows = [
      { email: 'a', prefs: { theme: 'dark', size: 1 } },
      { email: 'A', prefs: { size: 2 } },
    ]
    expect(await send(user, 'contacts', rows, 'on=book,email')).toEqual(report(1, 1))
    expect(
      await send(user, 'contacts', [{ email: 'A', prefs: { size: 3 } }], 'on=book,email'),
    ).toEqual(report(0, 1))
    expect(await send(user, 'contacts', [{ email: 'A' }, { email: 'a' }], 'on=book,email')).toEqual(
      report(0, 2),
    )
    expect(await user.all('/v1/contacts')).toMatchObject([
      { email: 'a', version: 5, prefs: { theme: 'dark', size: 3 } },
    ])
  })

  test.each([
    [{ sku: 'sealed', stock: 1 }, 'not_editable'],
    [{ sku: 'a', barcode: '1' }, 'already_exists'],
    [{ sku: 'new', name: 'N', barcode: '1' }, 'already_exists'],
    [{ sku: 'a', state: 'sealed' }, 'invalid_request'],
    [{ sku: 'new', name: 'N', state: 'sealed' }, 'invalid_request'],
    [{ name: 'N' }, 'invalid_request'],
  ])('fails %j alone, or with atomic the file', async (row, code) => {
    const user = await service.user()
    await user.create('parts', { sku: 'a', name: 'A' })
    const { id } = await user.create('parts', { sku: 'sealed', name: 'S', barcode: '1' })
    await user.post(`/v1/parts/${id}/seal`)
    const rows = [{ sku: 'b', name: 'B' }, row]
    expect(await send(user, 'parts', rows, 'on=sku&atomic=true')).toMatchObject({ status: 400 })
    expect(await send(user, 'parts', rows, 'on=sku')).toEqual(report(1, 0, [failure(2, code)]))
  })

  test('gives a new record a second key only if the rows before it have freed that', async () => {
    const [takes, frees] = [
      { sku: 'new', name: 'N', barcode: '1' },
      { sku: 'a', barcode: '2' },
    ]
    for (const [rows, expected] of [
      [[takes, frees], report(0, 1, [failure(1, 'already_exists')])],
      [[frees, takes], report(1, 1)],
    ]) {
      const user = await service.user()
      await user.create('parts', { sku: 'a', name: 'A', barcode: '1' })
      expect(await send(user, 'parts', rows, 'on=sku')).toEqual(expected)
    }
  })

  test('takes an export back, in whatever state its records are', async () => {
    const user = await service.user()
    const { id } = await user.create('parts', { sku: 'a', name: 'Old' })
    await user.post(`/v1/parts/${id}/lend`, { to: user.id })
    const { text } = await user.get('/v1/parts/export?format=csv')
    expect((await upload(user, 'parts', text.replace('Old', 'New'), 'on=sku')).body).toEqual(
      report(0, 1),
    )
    expect(await user.all('/v1/parts')).toMatchObject([{ id, name: 'New', state: 'lent' }])
  })

  test('runs hooks, and stores nothing in a dry run', async () => {
    const user = await service.user()
    const partId = (await user.create('parts', { sku: 'a', name: 'A' })).id
    const rows = [
      { code: 'x', partId },
      { code: 'x', size: 404 },
      { code: 'x', size: 2 },
    ]
    const expected = report(1, 1, [failure(2, 'not_found')])
    expect(await send(user, 'bins', rows, 'on=code&dryRun=true')).toEqual(expected)
    expect(await user.all('/v1/notes')).toEqual([])
    expect(await send(user, 'bins', rows, 'on=code')).toEqual(expected)
    expect((await user.all('/v1/notes')).map(({ text }) => text).sort()).toEqual([
      'x 1 to 2',
      'x made',
    ])
  })

  test('holds each row to its rule, and serves a member who may only update', async () => {
    const team = await newTeam(service, { author: ['staff'], other: ['staff'] })
    await team.author.create('pages', { slug: 'hidden' })
    const { id } = await team.author.create('pages', { slug: 'shown' })
    await team.author.post(`/v1/pages/${id}/show`)
    const rows = [{ slug: 'hidden' }, { slug: 'shown' }]
    expect(await send(team.other, 'pages', rows, 'on=slug')).toEqual(
      report(0, 0, [failure(1, 'already_exists'), failure(2, 'forbidden')]),
    )
    await team.admin.put(`/v1/teams/${team.id}/members/${team.author.id}`, { roles: [] })
    expect(await send(team.author, 'pages', [...rows, { slug: 'new' }], 'on=slug')).toEqual(
      report(0, 2, [failure(3, 'forbidden')]),
    )
  })

  test('needs both scopes, a key and its column', async () => {
    const user = await service.user()
    expectProblem(
      await upload(await user.scoped('parts:create'), 'parts', '[]', 'on=sku'),
      403,
      'forbidden',
    )
    expectInvalid(await upload(user, 'parts', '[]', 'on=name'), '/on')
    expect((await upload(user, 'parts', 'name\nA\n', 'on=sku&format=csv')).body.detail).toContain(
      'no column for `sku`',
    )
    expect(await send(user, 'parts', [], 'on=sku')).toEqual(report(0, 0))
    expect(await send(user, 'parts', [], '')).not.toHaveProperty('updated')
  })

  test('gives each key one record when several run at once', async () => {
    const user = await service.user()
    const rows = Array.from({ length: 50 }, (_, n) => ({
      sku: `k${n}`,
      name: 'A',
      barcode: `b${n}`,
    }))
    const reports = await times(2, () => send(user, 'parts', rows, 'on=sku'))
    expect(reports).toEqual(expect.arrayContaining([report(50, 0), report(0, 50)]))
  })

  test('gives a link that is filed in several folders the tags of them all', async () => {
    await using shipped = await startService()
    const url = 'https://example.com/'
    await shipped.admin.create('bookmarks', { url, notes: 'Kept', tags: ['old'] })
    const rows = [
      { url, tags: ['a'] },
      { url, tags: ['b'] },
      { url, tags: [], title: 'Last' },
    ]
    expect(await send(shipped.admin, 'bookmarks', rows, 'on=url')).toEqual(report(0, 3))
    expect(await shipped.admin.all('/v1/bookmarks')).toMatchObject([
      { notes: 'Kept', title: 'Last', tags: ['a', 'b'] },
    ])
  })
})

test('a link whose key ignores case gets the tags of all its spellings', async () => {
  const links = defineResource({
    name: 'links',
    singular: 'Link',
    fields: {
      url: Type.String(),
      title: Type.String({ default: '' }),
      tags: Type.Array(Type.String(), { default: [] }),
    },
    unique: [{ ignoreCase: 'url' }],
  })
  await using own = await startService({ resources: [links] })
  const paths = ['straße-ıé', 'STRASSE-İÉ', 'Straẞe-ié', 'strasse-ie']
  const rows = paths.map((path, n) => ({ url: `https://example.com/${path}`, tags: [`${n}`] }))
  for (const query of ['', 'on=url']) {
    const user = await own.user()
    await send(user, 'links', rows, query)
    const stored = await user.all('/v1/links')
    expect(stored.map(({ tags }) => tags.join()).sort()).toEqual(['0,1,2', '3'])
  }
})

test('a record that many rows meet is rewritten only so often', async () => {
  const user = await service.user()
  const rows = Array.from({ length: 200 }, (_, stock) => ({
    sku: 'k',
    name: 'A',
    barcode: '1',
    stock,
  }))
  const { updates } = await workOf(service.database, () => send(user, 'parts', rows, 'on=sku'))
  expect(updates).toBeLessThan(50)
  expect(await user.all('/v1/parts')).toMatchObject([{ stock: 199, version: 200 }])
})

// A ratio of two sizes would not do: an index of one page is cheaper for each row, and up to a few
// hundred records the planner may read them all for each, which would excuse a square.
describe('each row of a long import of upserts costs a few look-ups', () => {
  test.each([
    ['that go together', 'parts', 'sku', 10_000, (n: number) => ({ sku: `k${n}`, name: 'A' })],
    [
      'that go one at a time',
      'contacts',
      'book,email',
      1200,
      (n: number) => ({ email: `k${n}`, prefs: { size: n } }),
    ],
  ])('%s', { timeout: 120_000 }, async (_which, resource, key, count, row) => {
    const user = await service.user()
    const rows = Array.from({ length: count }, (_, n) => row(n))
    await send(user, resource, rows.slice(count / 2), `on=${key}`)
    const { pages, allRows } = await workOf(service.database, async () => {
      expect(await send(user, resource, rows, `on=${key}`)).toEqual(report(count / 2, count / 2))
    })
    expect(pages / count).toBeLessThan(40)
    expect(allRows / count).toBeLessThan(10)
  })
})
