import { beforeAll, describe, expect, test } from 'vitest'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { aggregateRecords } from '../../db/store/aggregate.ts'
import { countRecords, listRecords, streamRecords } from '../../db/store/list.ts'
import { planList } from '../../src/list/plan.ts'
import { service as theService } from '../../index.ts'
import { resources } from '../support/readers.ts'
import { migrationsOf } from '../support/database.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { newTeam } from '../support/teams.ts'

const ROWS = 20_000
const TABLES = resources.map(({ name }) => `records.${name}`)

const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const { database, engine } = service
const FEW = ['author', 'watcher', 'signer', 'witness', 'reviewer', 'finance', 'several']
const MOST = ['writer', 'follower', 'busy', 'staff']
const team = await newTeam(service, {
  ...Object.fromEntries([...FEW, ...MOST].map((name) => [name, []])),
  finance: ['finance'],
  several: ['finance'],
  staff: ['staff'],
})
const id = (name: string) => `'${team[name].id}'::uuid`
const nth = (n: string) => `md5((${n})::text)::uuid`
const common = `${nth('n')}, '${team.id}', '2030-01-01'::timestamptz + n * interval '1 second'`

// Those who read few read the oldest 50, which a scan from the newest comes to last.
const fill = () =>
  database.sql(`
    set session_replication_role = replica;
    create temporary view numbers as select generate_series(0, ${ROWS - 1}) n;
    insert into records.papers (id, owner, created, author, watchers, signer, witnesses, text, rank, state, "stateData")
      select ${common},
        case when n < 50 then ${id('author')} when n between 100 and 149 then ${id('several')} else ${id('writer')} end,
        case when n < 50 then array[${id('watcher')}] when n between 100 and 149 then array[${id('several')}] else array[${id('follower')}] end,
        ${id('signer')}, array[${id('witness')}], 'common w' || n, n,
        case when n < 50 then 'held' when n < 100 then 'inReview' when n < 150 then 'paid' else 'inReview' end,
        case when n < 50 or n between 100 and 149 then '{}'
          else jsonb_build_object('reviewer', case when n < 100 then ${id('reviewer')} else ${id('busy')} end) end
      from numbers;
    insert into records.notes (id, owner, created, "paperId", text) select ${common}, ${nth('n')}, '' from numbers;
    insert into records.marks (id, owner, created, "noteId", text) select ${common}, ${nth('n')}, '' from numbers;
    insert into records.boxes (id, owner, created, "shelfId", text) select ${common}, ${nth('(n >= 50)::int')}, '' from numbers;`)

for (const table of TABLES)
  await database.sql(`alter table ${table} set (autovacuum_enabled = off)`)
await database.sql(`insert into records.shelves (id, owner, keeper)
  values (${nth('0')}, '${theService.id}', ${id('author')}), (${nth('1')}, '${theService.id}', ${id('writer')})`)
await fill()

const PAGES = Query.select(
  [sql`sum(pg_stat_get_xact_blocks_fetched(oid))`],
  sql`pg_class where relnamespace = 'records'::regnamespace`,
)

/** What `read` gives, and how many pages of the tables and their indexes it looks at. */
async function measured(who: string, resource: string, request: object, read = listRecords) {
  const known = { actor: team[who].id, user: team[who].id, team: team.id }
  const standing = { ...known, titles: await engine.titles.now(known) }
  const table = engine.tables.get(resource)
  return engine.reader(standing).atomically(async (session) => {
    const pages = async () => Number((await session.run(PAGES))[0][0])
    const before = await pages()
    const result = await read(session, table, planList(table.model, request))
    return { result, pages: (await pages()) - before }
  })
}

async function exported(session, table, plan) {
  let rows = 0
  for await (const page of streamRecords(session, table, plan)) rows += page.length
  return rows
}

async function grouped(session, table, records) {
  const by = [{ field: table.model.queryable.get('created'), unit: 'year' }]
  const plan = { records, by, measures: [], timeZone: 'UTC', limit: 1 }
  return (await aggregateRecords(session, table, plan)).groups[0].count
}

// Reading through the papers takes 800 pages, and through any of the others 60,000.
const MOST_PAGES = { papers: 300, notes: 700, marks: 1400, boxes: 300 }
const OF_PAPERS = [
  { sort: ['created'] },
  { sort: ['-rank'] },
  { sort: ['level'] },
  { sort: ['id'] },
  { q: 'common' },
  { where: { state: { ne: 'draft' } } },
]

const listsOf = (who: string) => [
  ...OF_PAPERS.map((request) => ['papers', request]),
  ...['papers', 'notes', 'marks'].map((resource) => [resource, {}]),
  ...(['author', 'writer'].includes(who) ? [['boxes', {}]] : []),
  ...(['reviewer', 'busy'].includes(who) ? [['papers', { assigned: true }]] : []),
]

async function expectQuickPages(who: string, resource: string, request: object) {
  let cursor
  for (const page of [1, 2]) {
    const { result, pages } = await measured(who, resource, { ...request, limit: 20, cursor })
    const what = `${who}: page ${page} of ${resource} ${JSON.stringify(request)}`
    expect(result.items, what).toHaveLength(20)
    expect(pages, what).toBeLessThan(MOST_PAGES[resource])
    cursor = result.next
  }
}

const STATISTICS = {
  'no statistics': '',
  'statistics of this team alone': `analyze ${TABLES}`,
  'statistics of many small teams': `${TABLES.map((table) => `alter table ${table} alter owner set (n_distinct = -0.1);`).join('')} analyze ${TABLES}`,
}

describe.each(Object.entries(STATISTICS))('with %s', (_name, statistics) => {
  describe.each(['force_generic_plan', 'force_custom_plan'])('and %s', (mode) => {
    beforeAll(async () => {
      await database.sql(
        `${statistics}; alter database ${database.name} set plan_cache_mode = ${mode}`,
      )
      await database.disconnectAll()
    })

    test('whoever may read 50 pays for those alone, in a page, a count, groups and an export', async () => {
      for (const who of FEW) {
        for (const [resource, request] of listsOf(who)) {
          await expectQuickPages(who, resource, request)
          if (request.sort) continue
          for (const read of [countRecords, grouped, exported]) {
            const { result, pages } = await measured(who, resource, request, read)
            const what = `${who}: ${read.name} of ${resource} ${JSON.stringify(request)}`
            expect(result, what).toBe(50)
            expect(pages, what).toBeLessThan(MOST_PAGES[resource] * (read === exported ? 2 : 1))
          }
        }
      }
    })

    test('whoever may read too many for a shortlist has them all grouped', async () => {
      expect((await measured('writer', 'papers', {}, grouped)).result).toBe(ROWS - 100)
    })

    test('whoever may read nearly all gets a page without reading them', async () => {
      for (const who of [...MOST, 'admin']) {
        for (const [resource, request] of listsOf(who))
          await expectQuickPages(who, resource, request)
      }
    })
  })
})

test.each([
  ['staff', 'papers', 0.2],
  ['staff', 'notes', 10],
  ['admin', 'notes', 0.2],
])('%s counts and exports nearly all %s in one pass', async (who, resource, pagesPerRow) => {
  const counted = await measured(who, resource, {}, countRecords)
  expect(counted.result).toBeGreaterThanOrEqual(ROWS - 100)
  expect(counted.pages).toBeLessThan(ROWS * pagesPerRow)
  const { result, pages } = await measured(who, resource, {}, exported)
  expect(result).toBe(counted.result)
  expect(pages).toBeLessThan(ROWS * (2 * pagesPerRow + 3))
})

test("one parent's children cost no more than they are, whoever asks", async () => {
  const [paid] = await database.sql(`select id from records.papers where state = 'paid' limit 1`)
  const [held] = await database.sql(`select id from records.papers where state = 'held' limit 1`)
  for (const [who, { id: paperId }, length] of [
    ['finance', paid, 1],
    ['finance', held, 0],
    ['staff', paid, 0],
    ['admin', paid, 1],
  ]) {
    const { result, pages } = await measured(who, 'notes', { where: { paperId } })
    expect(result.items).toHaveLength(length)
    expect(pages).toBeLessThan(30)
  }
})

test('a parent is found by its key, though the planner takes each team to have one row', async () => {
  await database.sql(`alter table records.papers alter owner set (n_distinct = -1); analyze records.papers;
    update pg_statistic set stakind1 = 0, stakind2 = 0 where starelid = 'records.papers'::regclass and staattnum = 2`)
  await database.disconnectAll()
  expect((await measured('staff', 'notes', {})).pages).toBeLessThan(5000)
})

test("a team's get, list and create each take one round trip", async () => {
  await using proxy = await startProxy(database.url)
  await using instance = await startInstance(proxy.url, { resources, migrations })
  const member = instance.as(team.several).within(team.id)
  const { id: paper } = await member.create('papers', {})
  for (const call of [
    () => member.get(`/v1/papers/${paper}`),
    () => member.get('/v1/papers'),
    () => member.get('/v1/marks?sort=text'),
    () => member.post('/v1/papers', { watchers: [team.watcher.id] }),
  ]) {
    // A connection is set up once, and a token and its roles are looked up now and then.
    const trips = []
    for (let round = 0; round < 4; round++) {
      const before = proxy.roundTrips
      expect((await call()).status).toBeLessThan(300)
      trips.push(proxy.roundTrips - before)
    }
    expect(Math.min(...trips)).toBe(1)
  }
})
