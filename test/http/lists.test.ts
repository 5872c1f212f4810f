import { describe, expect, test } from 'vitest'
import { expectInvalid, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

// In the C locale PostgreSQL itself knows nothing of É, and sorts Z before a.
const service = kept(
  await startService({
    clauses: `template template0 encoding UTF8 locale_provider libc locale 'C'`,
  }),
)

async function userWith(resource: string, bodies: object[]) {
  const user = await service.user()
  const records = []
  for (const body of bodies) records.push(await user.create(resource, body))
  return { user, records }
}

const linksTitled = (titles: string[]) =>
  titles.map((title, index) => ({ url: `https://example.org/${index}`, title }))
const ids = (records: { id: string }[]) => records.map(({ id }) => id)

describe('filters', async () => {
  const { user } = await userWith('tasks', [
    { name: 'Écrire', priority: 0, due: '2026-03-01' },
    { name: '100%_done', priority: 3 },
    { name: 'buy milk, eggs', priority: 5, due: '2026-04-01' },
  ])

  test.each([
    ['priority=3', [3]],
    ['priority.eq=3', [3]],
    ['priority.ne=3', [5, 0]],
    ['priority.lt=9', [5, 3, 0]],
    ['priority.gt=0&priority.lte=3', [3]],
    ['priority.in=0,5', [5, 0]],
    ['name.in=buy milk\\, eggs,x', [5]],
    ['due.gte=2026-04-01', [5]],
    ['due.ne=2026-04-01', [3, 0]],
    ['due.null=true', [3]],
    ['due.null=false', [5, 0]],
    ['name.contains=éCR', [0]],
    ['name.contains=%25_', [3]],
    ['name.contains=milk&name.contains=done', []],
    ['state=new&created.gt=2020-01-01T00:00:00+01:00', [5, 3, 0]],
  ])('%s', async (query, priorities) => {
    expect((await user.all(`/v1/tasks?${query}`)).map(({ priority }) => priority)).toEqual(
      priorities,
    )
  })

  test('contains is membership on a list', async () => {
    const { records, user } = await userWith('bookmarks', [
      { url: 'https://example.org/1', tags: ['news', 'rust'] },
      { url: 'https://example.org/2', tags: ['newsletter'] },
    ])
    expect(await user.all('/v1/bookmarks?tags.contains=news')).toEqual([records[0]])
    expect(await user.all('/v1/bookmarks?url=https://example.org/2')).toEqual([records[1]])
  })

  test('count=true counts every match, on every page', async () => {
    const first = (await user.get('/v1/tasks?count=true&limit=1&priority.gt=0')).body
    const second = (
      await user.get(`/v1/tasks?count=true&limit=1&priority.gt=0&cursor=${first.next}`)
    ).body

    expect([first.total, second.total, second.next]).toEqual([2, 2, null])
    expect((await user.get('/v1/tasks')).body).not.toHaveProperty('total')
  })

  test.each([
    'colour=red',
    'name.like=a',
    'priority=high',
    'priority=',
    'priority=99999999999999999999',
    'priority=3.0000000000000000001',
    'priority.in=1,1e-400',
    'limit=1.0000000000000000001',
    'priority.contains=1',
    'due=2026-02-30',
    'state=lost',
    'id=1',
    'name=%00',
    'name=%ED%A0%80',
    'limit=0',
    'limit=1001',
    'limit=1&limit=2',
    'count=yes',
    'sort=colour',
    'sort=',
    'assigned=true',
    'cursor=nonsense',
  ])('%s is refused by name', async (query) => {
    expectInvalid(await user.get(`/v1/tasks?${query}`), `/${query.split('=')[0]}`)
  })
})

describe('paging', async () => {
  const dues = [undefined, '2026-01-01', undefined, '2026-01-02']
  const bodies = Array.from({ length: 17 }, (_, n) => ({
    name: 'ab'[n % 2],
    priority: n % 3,
    due: dues[n % 4],
  }))
  const { user, records } = await userWith('tasks', bodies)

  test('the newest comes first, fifty to a page', async () => {
    const many = await service.user()
    await times(51, (n) => many.create('tasks', { name: `${n}` }))

    expect((await many.get('/v1/tasks')).body.items).toHaveLength(50)
    expect(await user.all('/v1/tasks?limit=4')).toEqual(records.toReversed())
  })

  test.each([
    'due',
    '-due',
    'priority',
    '-name',
    'due,-priority',
    '-due,name,priority',
    'state,-id',
  ])('over equal and missing values, sort=%s gives each row once and in order', async (sort) => {
    const keys = [...sort.split(','), /-\w+$/.test(sort) ? '-id' : 'id']
    const compare = (a, b, key: string) => {
      const [x, y] = [a, b].map((record) => record[key.replace('-', '')] ?? '9999')
      return (x < y ? -1 : x > y ? 1 : 0) * (key.startsWith('-') ? -1 : 1)
    }
    const expected = records.toSorted((a, b) =>
      keys.reduce((order, key) => order || compare(a, b, key), 0),
    )

    expect(ids(await user.all(`/v1/tasks?limit=2&sort=${sort}`))).toEqual(ids(expected))
  })

  test('text sorts as in a dictionary', async () => {
    const { user } = await userWith('bookmarks', linksTitled(['Zebra', 'apple', 'Éclair']))
    expect((await user.all('/v1/bookmarks?sort=title&limit=1')).map(({ title }) => title)).toEqual([
      'apple',
      'Éclair',
      'Zebra',
    ])
  })

  test.each(['title', '-title'])(
    'long texts that start alike sort exactly by %s, with short cursors',
    async (sort) => {
      const long = '😀x'.repeat(5000)
      const { user, records } = await userWith(
        'bookmarks',
        linksTitled([`${long}c`, `${long}a`, `${long}b`, `${long}a`]),
      )
      const ascending = ids([1, 3, 2, 0].map((index) => records[index]))
      const expected = sort === 'title' ? ascending : ascending.toReversed()
      const path = `/v1/bookmarks?sort=${sort}&limit=1`

      expect(ids(await user.all(path))).toEqual(expected)
      const { items, next } = (await user.get(path)).body
      expect(next.length).toBeLessThan(400)

      await user.delete(`/v1/bookmarks/${items[0].id}`)
      expect(ids((await user.get(`/v1/bookmarks?sort=${sort}&cursor=${next}`)).body.items)).toEqual(
        expected.slice(1),
      )
    },
  )

  test('a cursor is refused under another sort, or with its values tampered with', async () => {
    const { next } = (await user.get('/v1/tasks?sort=name&limit=1')).body
    const [signature, , id] = JSON.parse(Buffer.from(next, 'base64url').toString())

    expectInvalid(await user.get(`/v1/tasks?sort=-name&cursor=${next}`), '/cursor')
    for (const anchor of [['\0'], ['\ud800'], [5], [null], ['a', 'no digest'], 'a']) {
      const forged = Buffer.from(JSON.stringify([signature, anchor, id])).toString('base64url')
      expectInvalid(await user.get(`/v1/tasks?sort=name&cursor=${forged}`), '/cursor')
    }
  })

  test('a cursor is refused if a number in it would lose digits', async () => {
    const after = (priority: string) => {
      const cursor = Buffer.from(`["priority,id",[${priority}],["${records[0].id}"]]`)
      return user.get(`/v1/tasks?sort=priority&cursor=${cursor.toString('base64url')}`)
    }
    expect((await after('1')).status).toBe(200)
    expectInvalid(await after('1.0000000000000000001'), '/cursor')
  })

  test('a page of very large records ends early, and loses none', async () => {
    const { user, records } = await userWith(
      'tasks',
      Array(20).fill({ name: 'x'.repeat(1_000_000) }),
    )

    expect((await user.get('/v1/tasks')).body.items).toHaveLength(17)
    expect(ids(await user.all('/v1/tasks?sort=id'))).toEqual(ids(records))
  })
})
