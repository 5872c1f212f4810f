import { table, verdict, whole } from '../report/markdown.js'
import { median } from '../report/median.js'
import { filesOf, importAll } from './bookmarks.js'
import { secondsOf, withService } from './service.js'

const ROUNDS = 60
const MOST_GROWTH = 3

// Each with the number of records that its first page must hold.
const READS = {
  'Search, a word in 20 rows': ['?q=zebras', 20],
  'Search, a word in 1% of rows': ['?q=topic7', 50],
  'Search, a word in 20% of rows': ['?q=part3', 50],
  'Search, a rare and a common word': ['?q=zebras+reading', 20],
  'Tag on 20 rows': ['?tags.contains=rare', 20],
  'Tag on 1% of rows': ['?tags.contains=hundredth7', 50],
  'Tag on 20% of rows': ['?tags.contains=fifth3', 50],
}

export async function measureReads(place, rows) {
  const sizes = [rows / 10, rows]
  const results = []
  for (const role of ['superuser', 'plain owner']) {
    // Both sizes are up at once and take turns, so that a slow moment falls on both.
    const times = await withService(place, role, (small) =>
      withService(place, role, async (large) => {
        const services = [await prepare(small, sizes[0]), await prepare(large, sizes[1])]
        const samples = {}
        for (let round = 0; round < ROUNDS; round++) {
          for (const [at, reads] of services.entries()) {
            for (const [name, read] of reads)
              (samples[name] ??= [[], []])[at].push(await secondsOf(read))
          }
        }
        return Object.entries(samples).map(([name, both]) => ({
          role,
          name,
          ms: both.map((all) => median(all) * 1000),
        }))
      }),
    )
    results.push(...times)
  }
  return { sizes, results }
}

async function prepare({ send, sql }, total) {
  await importAll(send, filesOf('ndjson', total), total)
  await sql('vacuum analyze') // As autovacuum soon would, but not in the middle of the measurement.
  const page = async (query) => (await send(query)).json()
  let cursor = ''
  for (let left = total - 50; left > 0; left -= 1000)
    cursor = `&cursor=${(await page(`?limit=${Math.min(left, 1000)}${cursor}`)).next}`
  return Object.entries({ ...READS, 'The last page': [`?limit=50${cursor}`, 50] }).map(
    ([name, [query, count]]) => [
      name,
      async () => {
        if ((await page(query)).items.length !== count)
          throw new Error(`${name} did not find ${count}.`)
      },
    ],
  )
}

export function reportReads({ sizes, results }) {
  const rows = results.map(({ role, name, ms: [small, large] }) => [
    role,
    name,
    small.toFixed(1),
    large.toFixed(1),
    `${(large / small).toFixed(2)}×`,
    verdict(large / small <= MOST_GROWTH),
  ])
  return table(
    ['Role', 'Read', ...sizes.map((size) => `ms at ${whole(size)}`), 'Growth', `≤ ${MOST_GROWTH}×`],
    rows,
    2,
  )
}
