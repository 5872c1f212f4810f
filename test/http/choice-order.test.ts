import { describe, expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const LEVELS = ['low', 'mid', 'high']
const level = () => Type.Union(LEVELS.map((name) => Type.Literal(name)))

const alerts = defineResource({
  name: 'alerts',
  singular: 'Alert',
  fields: {
    plain: level(),
    // A union of unions can name a choice twice.
    indexed: Type.Union([level(), Type.Literal('mid')]),
    maybe: Type.Optional(level()),
    n: Type.Integer(),
  },
  indexes: ['indexed', 'maybe', ['n', 'plain']],
  initial: 'raised',
  states: { raised: {}, closed: {} },
}).transition('close', { from: 'raised', to: 'closed' })

const service = kept(await startService({ resources: [alerts] }))
const user = await service.user()
const records = []
for (let n = 0; n < 14; n++) {
  const body = {
    plain: LEVELS[n % 3],
    indexed: LEVELS[(n >> 1) % 3],
    maybe: LEVELS[n % 4],
    n: n % 2,
  }
  const alert = await user.create('alerts', body)
  records.push(n % 5 ? alert : (await user.post(`/v1/alerts/${alert.id}/close`)).body)
}

const declared = (value) => {
  const rank = [...LEVELS, 'raised', 'closed', undefined].indexOf(value)
  return rank < 0 ? value : rank
}

function sorted(sort: string, rank = declared) {
  const keys = [...sort.split(','), /-\w+$/.test(sort) ? '-id' : 'id']
  const compare = (a, b, key: string) => {
    const [x, y] = [a, b].map((record) => rank(record[key.replace('-', '')]))
    return (x < y ? -1 : x > y ? 1 : 0) * (key.startsWith('-') ? -1 : 1)
  }
  return records.toSorted((a, b) => keys.reduce((order, key) => order || compare(a, b, key), 0))
}

describe('choices and states go in the order of their declaration', () => {
  test.each([
    'plain',
    '-plain',
    'indexed',
    '-indexed,n',
    'maybe',
    '-maybe',
    'maybe,-indexed',
    'n,plain',
    'state',
    '-state,maybe',
  ])('sort=%s, across pages and in an export', async (sort) => {
    expect(await user.all(`/v1/alerts?sort=${sort}&limit=3`)).toEqual(sorted(sort))
    expect((await user.get(`/v1/alerts/export?sort=${sort}&format=json`)).body.items).toEqual(
      sorted(sort),
    )
  })

  test('under a filter that fixes the start of an index', async () => {
    expect(await user.all('/v1/alerts?n=1&sort=plain&limit=2')).toEqual(
      sorted('plain').filter(({ n }) => n === 1),
    )
  })

  test.each([
    ['plain.gte=mid', ['mid', 'high']],
    ['plain.gt=mid', ['high']],
    ['plain.gt=high', []],
    ['maybe.lte=mid', ['low', 'mid']],
    ['indexed.lt=mid', ['low']],
    ['indexed.gt=mid', ['high']],
    ['state.gt=raised', ['closed']],
  ])('%s means %j', async (filter, values) => {
    const [name] = filter.split('.')
    expect(await user.all(`/v1/alerts?${filter}&sort=id`)).toEqual(
      records.filter((record) => values.includes(record[name])),
    )
  })
})

test('a cursor of a walk by spelling goes on by spelling, to its end', async () => {
  const [first, ...rest] = sorted('indexed', (value) => value)
  let next = Buffer.from(JSON.stringify(['indexed,id', [first.indexed], [first.id]])).toString(
    'base64url',
  )
  const walked = []
  while (next) {
    const { body } = await user.get(`/v1/alerts?sort=indexed&limit=3&cursor=${next}`)
    walked.push(...body.items)
    next = body.next
  }
  expect(walked).toEqual(rest)
})

test.each(['indexed', '-maybe'])(
  'sort=%s reads a page from its index, and not the table',
  async (sort) => {
    const many = await service.user()
    await service.database.sql(
      `insert into records.alerts (id, owner, plain, indexed, maybe, n)
      select gen_random_uuid(), $1, 'low', ($2::text[])[n % 3 + 1], ($2::text[])[n % 4 + 1], n from generate_series(1, 6000) n`,
      [many.id, LEVELS],
    )
    await service.database.sql('analyze')
    const { next } = (await many.get(`/v1/alerts?sort=${sort}&limit=1000`)).body

    for (const cursor of ['', `&cursor=${next}`]) {
      const { allRows } = await workOf(service.database, async () =>
        expect(
          (await many.get(`/v1/alerts?sort=${sort}&limit=10${cursor}`)).body.items,
        ).toHaveLength(10),
      )
      expect(allRows).toBeLessThan(300)
    }
  },
)
