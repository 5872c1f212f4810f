import { randomBytes } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { roles } from '../support/database.ts'
import { expectInvalid, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const IN_C_LOCALE = `template template0 encoding UTF8 locale_provider libc locale 'C'`

describe.each(roles)('as a %s', async (role) => {
  const service = kept(await startService({ role, clauses: IN_C_LOCALE }))
  const [user, other] = await times(2, service.user)
  const links = {
    a: { title: 'Café de l’École', notes: 'Straße in Łódź', tags: ['food', 'New York'] },
    b: { title: 'Learning C++ quickly', notes: 'York is new to me' },
    c: { title: '東京タワー', notes: 'Москва 100%', tags: ['travel'] },
  }
  for (const [name, link] of Object.entries(links)) {
    for (const each of [user, other])
      await each.create('bookmarks', { url: `https://example.org/${name}-page`, ...link })
  }

  test.each([
    ['CAFE', 'a'],
    ['école', 'a'],
    ['e\u0301cole', 'a'],
    ['strasse lodz', 'a'],
    ['МОСКВА', 'c'],
    ['東京', 'c'],
    ['京東', ''],
    ['food', 'a'],
    ['example.org/b-page', 'b'],
    ['new york', 'ab'],
    ['"new york"', 'a'],
    ['"york is" or "new york"', 'ab'],
    ['"york is" -"new york"', 'b'],
    ['york -food', 'b'],
    ['-york', 'c'],
    ['food or travel', 'ac'],
    ['quickly or -york', 'bc'],
    ['c++ & (', 'bc'],
    ['"unclosed \\', ''],
    ['100%', 'c'],
    ['& (', ''],
    [' ', 'abc'],
  ])('q=%j finds %j', async (q, names) => {
    for (const sort of ['created', 'url']) {
      const { items, total } = (
        await user.get(`/v1/bookmarks?${new URLSearchParams({ q, sort, count: 'true' })}`)
      ).body

      expect(items.map(({ url }) => url.at(-6)).join('')).toBe(names)
      expect(total).toBe(names.length)
    }
  })

  describe('in other scripts', async () => {
    const reader = await service.user()
    const titles = [
      'مَدْرَسَة',
      'أَحْمَـد',
      'בֵּית־סֵפֶר',
      'ภาษาไทยง่ายมาก',
      'ไม่',
      'ພາສາລາວງ່າຍ',
      'ភាសាខ្មែរងាយ។',
      'မြန်မာစာသင်',
      'İstanbul',
      'བོད་སྐད་',
      'ሰላም፡ዓለም።',
      'Բարեւ աշխարհ։',
      'सत्यमेव जयते॥',
      '𠮷𠮟',
      '二〇二六',
      '二二六',
      'GROẞE ΟΔΟΣΤ',
    ]
    for (const title of titles) await reader.create('documents', { title })

    test.each([
      ['q', 'مدرسة', 'مَدْرَسَة'],
      ['q', 'مَدرسة', 'مَدْرَسَة'],
      ['q', 'مدرسة ـ', 'مَدْرَسَة'],
      ['q', 'སྐད', 'བོད་སྐད་'],
      ['q', 'ዓለም', 'ሰላም፡ዓለም።'],
      ['q', 'աշխարհ', 'Բարեւ աշխարհ։'],
      ['q', 'जयते', 'सत्यमेव जयते॥'],
      ['q', '𠮟', '𠮷𠮟'],
      ['q', '二〇二六', '二〇二六'],
      ['q', 'احمد', 'أَحْمَـد'],
      ['q', 'ספר', 'בֵּית־סֵפֶר'],
      ['q', 'ภาษาไทย', 'ภาษาไทยง่ายมาก'],
      ['q', 'ง่าย', 'ภาษาไทยง่ายมาก'],
      ['q', 'ไทยภาษา', undefined],
      ['q', 'ไม', undefined],
      ['q', 'ລາວ', 'ພາສາລາວງ່າຍ'],
      ['q', 'ខ្មែរ', 'ភាសាខ្មែរងាយ។'],
      ['q', 'မြန်မာ', 'မြန်မာစာသင်'],
      ['q', 'istanbul', 'İstanbul'],
      ['q', 'große', 'GROẞE ΟΔΟΣΤ'],
      ['title.contains', 'istanbul', 'İstanbul'],
      ['title.contains', 'ISTANBUL', 'İstanbul'],
      ['title.contains', 'İSTAN', 'İstanbul'],
      ['title.contains', 'große οδος', 'GROẞE ΟΔΟΣΤ'],
    ])('%s=%s finds %s', async (name, text, title) => {
      const found = await reader.all(`/v1/documents?${new URLSearchParams({ [name]: text })}`)
      expect(found.map((record) => record.title)).toEqual(title ? [title] : [])
    })
  })

  test('follows an edit, takes 900 kB of distinct words, and one word as long', async () => {
    const words = Array.from({ length: 100_000 }, (_, n) => `w${n}x`.padEnd(8, 'y'))
    const long = randomBytes(450_000).toString('hex')
    const { id } = await other.create('documents', { title: 'a', content: words.join(' ') })

    expect(await other.all(`/v1/documents?q=${words.at(-1)}`)).toHaveLength(1)
    expect((await other.patch(`/v1/documents/${id}`, { content: `${long} tail` })).status).toBe(200)
    expect(await other.all(`/v1/documents?q=${words.at(-1)}`)).toEqual([])
    expect(await other.all('/v1/documents?q=tail')).toHaveLength(1)
  })

  test('finds assigned records for their assignee', async () => {
    const { id } = await user.create('documents', { title: 'Annual budget' })
    await user.post(`/v1/documents/${id}/submit`, { reviewer: other.id })

    expect(await other.all('/v1/documents?assigned=true&q=budget')).toMatchObject([{ id }])
    expect(await other.all('/v1/documents?assigned=true&q="annual budget"')).toMatchObject([{ id }])
    expect(await other.all('/v1/documents?assigned=true&q="budget annual"')).toEqual([])
    expect(await other.all('/v1/documents?q=budget')).toEqual([])
  })

  test('pages through common and rare terms alike, and uses the index under row-level security', async () => {
    const big = await service.user()
    const rows = Array.from({ length: 600 }, (_, n) => ({
      url: `https://example.org/${n}`,
      title: n % 100 ? 'common' : 'rare',
      tags: n > 590 || n < 3 ? ['ends'] : [],
    }))
    await big.post('/v1/bookmarks/import', rows)
    const scans = async () => {
      await service.database.disconnectAll() // A connection publishes its counters as it ends.
      const [{ idx_scan }] = await service.database.sql(
        `select idx_scan::int from pg_stat_user_indexes where indexrelname = 'bookmarks._terms.index'`,
      )
      return idx_scan
    }

    for (const [filter, count] of Object.entries({
      'q=common&limit=100': 594,
      'q=rare&limit=2': 6,
      'tags.contains=ends&limit=4': 12,
    })) {
      const before = await scans()
      expect(new Set((await big.all(`/v1/bookmarks?${filter}`)).map(({ id }) => id)).size).toBe(
        count,
      )
      expect(await scans()).toBeGreaterThan(before)
    }
  })

  test('is refused where nothing is searchable, or past its limit', async () => {
    expectInvalid(await user.get('/v1/tasks?q=a'), '/q')
    expectInvalid(await user.get(`/v1/bookmarks?q=${'a+'.repeat(33)}`), '/q')
    expectInvalid(await user.get('/v1/bookmarks?q=%00'), '/q')
  })
})
