import { beforeAll, describe, expect, test } from 'vitest'
import { Type, creator, defineResource, defineRoles, ref, users } from '../../index.ts'
import { randomFrom } from '../support/random.ts'
import { withActionsTo } from '../support/evolving.ts'
import { kept, startService } from '../support/service.ts'
import { newTeam } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

const roles = defineRoles('staff')
const tone = Type.Union([Type.Literal('soft'), Type.Literal('loud')])
const states = {
  draft: {},
  inReview: {
    reviewer: ref(users),
    note: Type.String(),
    due: Type.String({ format: 'date-time' }),
    tone,
  },
}
const define = (name, singular, indexes) =>
  withActionsTo(
    defineResource({
      name,
      singular,
      ownedBy: ['user', 'team'],
      fields: {
        author: creator(),
        title: Type.Optional(Type.String()),
        shelf: Type.Optional(Type.Integer()),
        tone,
        series: Type.String(),
      },
      access: { read: [roles.staff, { field: 'author' }], create: 'members' },
      initial: 'draft',
      states,
      indexes,
    }),
    states,
  )
const songs = define('songs', 'Song', [
  { sorted: 'title' },
  ['shelf', { sorted: 'title' }],
  ['tone', { sorted: 'title' }],
  ['series', { sorted: 'title' }],
  'stateData.reviewer',
  'stateData.note',
  'stateData.due',
  'stateData.tone',
  { sorted: 'stateData.note' },
])
// The same rows with no index, which give the order to hold the others to.
const tunes = define('tunes', 'Tune', [])

const service = kept(await startService({ resources: [songs, tunes] }))
const { sql } = service.database

/** Stores what `select` gives: a title, a shelf, a tone, a series, a state and its data. */
const store = (owner, author, select, values = []) =>
  sql(
    `with stored as (
      insert into records.songs (id, owner, author, title, shelf, tone, series, state, "stateData")
      select gen_random_uuid(), $1, $2, * from (${select}) given returning *)
    insert into records.tunes (id, owner, author, created, modified, title, shelf, tone, series, state, "stateData")
    select id, owner, author, created, modified, title, shelf, tone, series, state, "stateData" from stored`,
    [owner, author, ...values],
  )

describe('with an index, a walk has the pages and cursors that it has without', async () => {
  const { pick, chance, below } = randomFrom(12)
  const noise = (length) =>
    Array.from({ length }, () => String.fromCodePoint(0x20000 + below(9999))).join('')
  // prettier-ignore
  const stems = ['', 'a', 'É', ...[62, 63, 64, 999, 1000, 1023, 1024].map((length) => 'a'.repeat(length)),
    'A'.repeat(64), 'é'.repeat(499), '\u0f71'.repeat(333), noise(249), noise(3000)]
  const text = () => pick(stems) + pick(['', '', 'a', 'B', 'é', 'ab', '\u200b'])
  const user = await service.user()
  const rows = Array.from({ length: 150 }, () => {
    const due = `2026-01-0${1 + below(4)}T00:00:00.000Z`
    const data = chance(60) && {
      reviewer: user.id,
      note: text(),
      due,
      tone: pick(['soft', 'loud']),
    }
    return {
      title: chance(85) ? text() : null,
      shelf: pick([1, 2, null]),
      tone: pick(['soft', 'loud']),
      series: pick(['x', 'y']),
      state: data ? 'inReview' : 'draft',
      data: data || {},
    }
  })
  const columns = 'title text, shelf int, tone text, series text, state text, data jsonb'
  await store(user.id, user.id, `select * from jsonb_to_recordset($3) r(${columns})`, [
    JSON.stringify(rows),
  ])

  const pageOf = async (resource, query, cursor) => {
    const { body, text } = await user.get(
      `/v1/${resource}?${query}${cursor ? `&cursor=${cursor}` : ''}`,
    )
    expect(body.items, text).toBeDefined()
    return { ids: body.items.map(({ id }) => id), next: body.next }
  }

  test.each([
    ...['title', 'stateData.note', 'stateData.due', 'stateData.tone'].flatMap((key) => [
      `sort=${key}`,
      `sort=-${key}`,
    ]),
    'sort=title,-shelf',
    'sort=-title,id',
    'sort=shelf,title',
    'sort=-shelf,-title',
    'sort=shelf,-title',
    'sort=-tone,title',
    'shelf=1&sort=-title',
    'series=x&sort=title',
    'title.contains=b&sort=title',
  ])('%s', async (query) => {
    let cursor
    do {
      const expected = await pageOf('tunes', `${query}&limit=4`, cursor)
      expect(await pageOf('songs', `${query}&limit=4`, cursor)).toEqual(expected)
      cursor = expected.next
    } while (cursor)
  })

  test('and so has an offset', async () => {
    const query = 'sort=title&offset=70&limit=30'
    expect(await pageOf('songs', query)).toEqual(await pageOf('tunes', query))
  })

  test.each(['title', '-title'])(
    'sort=%s, also when a cursor has lost its long text',
    async (sort) => {
      for (const start of ['a', 'é']) {
        const parts = [
          `${sort},${sort.replace('title', 'id')}`,
          [start.repeat(64), '0'.repeat(32)],
          [user.id],
        ]
        const cursor = Buffer.from(JSON.stringify(parts)).toString('base64url')
        const query = `sort=${sort}&limit=200`
        expect(await pageOf('songs', query, cursor)).toEqual(await pageOf('tunes', query, cursor))
      }
    },
  )

  test('and a filter has the same matches', async () => {
    for (const value of stems.filter(({ length }) => length < 1100)) {
      const conditions = [
        { title: value },
        { 'stateData.note': value },
        { 'stateData.note': { in: [value, 'a'] } },
      ]
      for (const where of conditions.flatMap((each) => [each, { _not: each }])) {
        const query = `limit=200&where=${encodeURIComponent(JSON.stringify(where))}`
        expect(await pageOf('songs', query)).toEqual(await pageOf('tunes', query))
      }
    }
  })
})

describe('a page costs a few pages of the database, wherever it is', async () => {
  const COUNT = 9000
  const user = await service.user()
  const team = await newTeam(service, { staff: ['staff'], author: [] })
  // Missing, repeated, short, alike for long, and too long for an index.
  const many = `select case n % 5 when 0 then null when 1 then 'Untitled' when 2 then md5(n::text)
      when 3 then repeat('path/', 20) || md5(n::text) else md5(n::text) || repeat('long', 300) end,
    nullif(n % 4, 0), (array['soft', 'loud'])[n % 2 + 1], 'series ' || n % 3,
    case when n % 7 < 3 then 'inReview' else 'draft' end,
    case when n % 7 < 3 then jsonb_build_object('reviewer', md5((n / 7)::text)::uuid, 'note', 'note ' || n, 'tone', 'soft',
      'due', to_char(date '2000-01-01' + n, 'YYYY-MM-DD') || 'T00:00:00.000Z') else '{}' end
    from generate_series(1, ${COUNT}) n order by md5(n || 'shuffled')`
  // A vacuum's reads would be counted too.
  for (const table of ['songs', 'tunes'])
    await sql(`alter table records.${table} set (autovacuum_enabled = off)`)
  await store(user.id, user.id, many)
  await store(team.id, team.author.id, many)
  await sql('analyze')
  const [{ reviewer }] = await sql(`select md5('5')::uuid as reviewer`)

  const pagesFor = async (caller, ...paths) => {
    const { pages } = await workOf(service.database, async () => {
      for (const path of paths)
        expect((await caller.get(path)).body.items.length).toBeGreaterThan(0)
    })
    return pages / paths.length
  }

  // A statement that is run often gets one plan for all values.
  describe.each([
    ['a user', 'auto', user],
    ['a user', 'force_generic_plan', user],
    ["a team's staff", 'auto', team.staff],
    ["a team's staff", 'force_generic_plan', team.staff],
  ])('for %s, with %s', (_who, mode, caller) => {
    beforeAll(async () => {
      const [{ name }] = await sql('select current_database() as name')
      await sql(`alter database ${name} set plan_cache_mode = ${mode}`)
    })

    test.each([
      ['sort=title', COUNT],
      ['sort=-title', COUNT],
      ['sort=shelf,title', COUNT],
      ['sort=-tone,-title', COUNT],
      ['shelf=2&sort=-title', COUNT / 4],
      ['series=series 1&sort=title', COUNT / 3],
      ['sort=stateData.due', COUNT],
      ['sort=-stateData.note', COUNT],
      ['sort=stateData.tone', COUNT],
    ])('%s', async (query, count) => {
      const paths = [`/v1/songs?${query}&limit=10`]
      for (const share of [0.3, 0.5, 0.7, 0.9]) {
        const { body } = await caller.get(
          `/v1/songs?${query}&limit=1&offset=${Math.floor(share * count)}`,
        )
        paths.push(`${paths[0]}&cursor=${body.next}`)
      }
      expect(await pagesFor(caller, ...paths)).toBeLessThan(100)
    })

    test.each([
      `stateData.reviewer=${reviewer}`,
      'stateData.note=note 70',
      'stateData.note.in=note 70,note 71',
      'stateData.due.lt=2000-01-09T00:00:00Z&sort=stateData.due',
      'title=c81e728d9d4c2f636f067f89cc14862c',
    ])('%s', async (query) => {
      expect(await pagesFor(caller, `/v1/songs?${query}`)).toBeLessThan(150)
    })

    test('which is not so without the indexes', async () => {
      expect(await pagesFor(caller, '/v1/tunes?sort=title&limit=10')).toBeGreaterThan(500)
    })
  })

  test('a member who may read only their own, and has many, is spared a sort of them all', async () => {
    // They look for a shortlist first, which is up to a thousand rows.
    const { allRows } = await workOf(service.database, () =>
      team.author.get('/v1/songs?sort=title&limit=10'),
    )
    expect(allRows).toBeLessThan(1200)
  })
})
