import { describe, expect, test } from 'vitest'
import { limits } from '../../src/limits.ts'
import { expectInvalid } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { each, sales, seller } from './sales.ts'

const service = kept(await startService({ resources: [sales] }))
const having = (...bodies: object[]) => seller(service, ...bodies)
const range = (length: number) => Array.from({ length }, (_, at) => at)

describe('groups', () => {
  test('come largest first, with only the measures that were asked for', async () => {
    await having({ title: 'Tea', cents: 1000 })
    const me = await having(
      { title: 'Jam', cents: 5 },
      { title: 'Tea', cents: 1 },
      { title: 'Tea', cents: 2 },
    )
    expect((await me.ask('by=title&sum=cents')).body).toEqual({
      groups: [
        { by: { title: 'Tea' }, count: 2, sum: { cents: 3 } },
        { by: { title: 'Jam' }, count: 1, sum: { cents: 5 } },
      ],
      more: false,
    })
    expect(await me.groups()).toEqual([{ by: {}, count: 3 }])
  })

  test('of no records are one without keys, and none with', async () => {
    const me = await having()
    expect(await me.groups('sum=cents,price,weight&avg=cents,price&min=title&max=soldAt')).toEqual([
      {
        by: {},
        count: 0,
        sum: { cents: 0, price: '0', weight: 0 },
        avg: { cents: null, price: null },
        min: { title: null },
        max: { soldAt: null },
      },
    ])
    expect((await me.ask('by=title')).body).toEqual({ groups: [], more: false })
  })

  test('that tie are in the order of a sort, with missing values last', async () => {
    const me = await having(
      {},
      { title: 'Zebra', size: 'large' },
      { title: 'éclair', size: 'small' },
      { title: 'apple', size: 'large' },
    )
    expect((await me.counts('by=title')).map(([title]) => title)).toEqual([
      'apple',
      'éclair',
      'Zebra',
      null,
    ])
    expect(await me.counts('by=size,title')).toEqual([
      ['small', 'éclair', 1],
      ['large', 'apple', 1],
      ['large', 'Zebra', 1],
      [null, null, 1],
    ])
  })

  test('have keys in the format of their fields', async () => {
    const body = {
      cents: 7,
      weight: 0.5,
      price: '9.50',
      isGift: false,
      batch: '00000000-0000-4000-8000-000000000001',
      due: '2030-01-31',
      soldAt: '2030-01-31T09:30:00.000Z',
      title: 'a "b"\\\n',
    }
    const me = await having(body)
    for (const [name, value] of Object.entries(body)) {
      expect(await me.groups(`by=${name}&min=${name}&max=${name}`)).toEqual([
        { by: { [name]: value }, count: 1, min: { [name]: value }, max: { [name]: value } },
      ])
    }
  })

  test('hold equal decimals together, under the shortest spelling', async () => {
    const me = await having(...each('price', '1.500', '1.50', '1.5000'))
    expect(await me.counts('by=price')).toEqual([['1.50', 3]])
  })

  test('go by state and by state data, which is measured too', async () => {
    const me = await having({}, {}, {})
    for (const [at, tip] of [3, 4].entries())
      await me.post(`/v1/sales/${me.records[at].id}/pay`, { method: 'cash', tip })
    expect(await me.groups('by=state,stateData.method&sum=stateData.tip')).toEqual([
      { by: { state: 'paid', 'stateData.method': 'cash' }, count: 2, sum: { 'stateData.tip': 7 } },
      { by: { state: 'open', 'stateData.method': null }, count: 1, sum: { 'stateData.tip': 0 } },
    ])
  })

  test("are of the records that a list's filters and search leave", async () => {
    const me = await having(
      { title: 'Green tea', cents: 1 },
      { title: 'Black tea', cents: 2 },
      { title: 'Jam', cents: 4 },
    )
    const sumOf = async (query: string) => (await me.groups(`sum=cents&${query}`))[0].sum.cents
    expect(await sumOf('cents.gte=2')).toBe(6)
    expect(await sumOf('q=tea')).toBe(3)
    expect(await sumOf('where={"_or":[{"cents":1},{"title":"Jam"}]}')).toBe(5)
  })

  test('end at the limit, and say whether there are more', async () => {
    const me = await having({ aisles: range(101) })
    const sizeOf = async (query: string) => {
      const { groups, more } = (await me.ask(`by=aisles&${query}`)).body
      return [groups.length, more]
    }
    expect(await sizeOf('')).toEqual([100, true])
    expect(await sizeOf('limit=101')).toEqual([101, false])
  })

  test('of huge texts end once the answer is full', async () => {
    const me = await having(...each('note', ...range(12).map((at) => `${at}`.padEnd(900_000, '.'))))
    const { body, text } = await me.ask('by=note&min=note&max=note')
    expect(body.more).toBe(true)
    expect(text.length).toBeGreaterThan(limits.pageBytes / 2)
    expect(text.length).toBeLessThan(limits.pageBytes + 3_000_000)
  })
})

describe('a list', () => {
  test('groups by its items, and a record counts once in a group', async () => {
    const me = await having(
      { tags: ['a', 'b', 'a'], cents: 1 },
      { tags: ['b'], cents: 2 },
      { tags: [] },
      {},
    )
    expect(await me.groups('by=tags&sum=cents')).toEqual([
      { by: { tags: 'b' }, count: 2, sum: { cents: 3 } },
      { by: { tags: 'a' }, count: 1, sum: { cents: 1 } },
    ])
  })

  test('of times counts a record once in a period', async () => {
    const me = await having({ visits: ['2030-01-05T00:00:00Z', '2030-01-06T00:00:00Z'] })
    expect(await me.counts('by=visits:month')).toEqual([['2030-01-01T00:00:00.000Z', 1]])
  })

  test('with another groups by their combinations', async () => {
    const me = await having(
      { tags: ['a', 'b'], aisles: [1, 2] },
      { tags: ['b'], aisles: [2] },
      { tags: ['c'] },
    )
    expect(await me.counts('by=tags,aisles')).toEqual([
      ['b', 2, 2],
      ['a', 1, 1],
      ['a', 2, 1],
      ['b', 1, 1],
    ])
  })

  test('with another is refused if one record has too many combinations, even in a small group', async () => {
    const me = await having({ tags: ['a'], aisles: range(1000) }, { tags: ['a'], aisles: [1] })
    expect(await me.counts('by=tags,aisles&limit=1')).toEqual([['a', 1, 2]])
    await me.create('sales', { tags: range(20_000).map(String), aisles: range(20_000) })
    const answer = await me.ask('by=tags,aisles&limit=1')
    expectInvalid(answer, '/by')
    expect(answer.body.detail).toContain('1000 combinations')
  })
})

describe('sums and averages', () => {
  const { MAX_SAFE_INTEGER: MOST } = Number
  const measured = async (name: string, ...values: unknown[]) => {
    const [{ sum, avg }] = await (
      await having({}, ...each(name, ...values))
    ).groups(`sum=${name}&avg=${name}`)
    return [sum[name], avg[name]]
  }

  test('leave out missing values', async () => {
    expect(await measured('cents', 1, 2, 7)).toEqual([10, 10 / 3])
  })

  test('of decimals are exact strings', async () => {
    expect(await measured('price', '0.10', '0.20')).toEqual(['0.30', '0.15'])
    expect((await measured('price', '90071992547409930000.01', '0.01'))[0]).toBe(
      '90071992547409930000.02',
    )
  })

  test('of numbers add their digits, in any order', async () => {
    expect(await measured('weight', 0.1, 0.2)).toEqual([0.3, 0.15])
    expect(await measured('weight', 1e308, 1e308, 1, -1e308, -1e308)).toEqual([1, 0.2])
    expect(await measured('weight', 1e300, 1e300)).toEqual([2e300, 1e300])
  })

  test('reach 2^53 - 1, whatever they pass on the way', async () => {
    expect((await measured('cents', MOST, MOST, -MOST))[0]).toBe(MOST)
  })

  test.each([
    ['cents', [MOST, 2], '9007199254740993'],
    ['cents', [-MOST, -1], '-9007199254740992'],
    ['weight', [MOST, 2], '9007199254740993'],
    ['weight', [1e308, 1e308], '2'.padEnd(309, '0')],
  ])('of %s %j are refused, not rounded', async (name, values, exact) => {
    const me = await having(...each(name, ...values))
    const answer = await me.ask(`sum=${name}`)
    expectInvalid(answer, '/sum')
    expect(answer.body.detail).toContain(` ${exact},`)
    expect((await me.ask(`avg=${name}`)).status).toBe(200)
  })
})

test.each([
  ['title', ['apple', 'Apple', 'éclair', 'Zebra']],
  ['title', ['a', 'B'].map((end) => 'x'.repeat(500) + end)],
  ['title', ['B', 'a'].map((end) => 'x'.repeat(2000) + end)],
  ['size', ['small', 'medium', 'large']],
  ['price', ['9', '10']],
  ['isGift', [false, true]],
  ['batch', ['0', 'f'].map((digit) => `${digit}0000000-0000-4000-8000-000000000000`)],
])('min and max of %s are the ends of its sort (%#)', async (name, values) => {
  const me = await having({}, ...each(name, ...values.toReversed()))
  const sorted = await me.all(`/v1/sales?sort=${name}&${name}.null=false`)
  expect(sorted.map((sale) => sale[name])).toEqual(values)
  const [{ min, max }] = await me.groups(`min=${name}&max=${name}`)
  expect([min[name], max[name]]).toEqual([values[0], values.at(-1)])
})

describe('a request', () => {
  test.each([
    ['by=extra', '/by'],
    ['by=title:day', '/by'],
    ['by=due:hour', '/by'],
    ['by=created:', '/by'],
    ['by=created:day,created:month', '/by'],
    ['by=title,size,cents,weight,price', '/by', 'at most 4'],
    ['sum=title', '/sum'],
    ['avg=aisles', '/avg'],
    ['min=tags', '/min'],
    [`sum=${'cents,'.repeat(31)}cents&max=cents`, '/max', 'limit of 32'],
    ['limit=1001', '/limit', '1000'],
    ['timeZone=Mars/Olympus', '/timeZone'],
    ['timeZone=%2B05:00', '/timeZone'],
    ['timeZone=UTC%2B3', '/timeZone'],
    ['sort=title', '/sort'],
  ])('with %s is refused', async (query, pointer, words = '') => {
    const answer = await (await having()).ask(query)
    expectInvalid(answer, pointer)
    expect(answer.body.detail).toContain(words)
  })

  test.each(['by', 'sum', 'avg', 'min', 'max'])(
    'cannot tell a write-only field in %s from none',
    async (option) => {
      const me = await having({ pin: 1234 })
      const answer = await me.ask(`${option}=pin`)
      expectInvalid(answer, `/${option}`)
      expect(answer.text).toBe((await me.ask(`${option}=nothing`)).text)
    },
  )
})
