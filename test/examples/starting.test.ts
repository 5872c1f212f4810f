import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { migrationsFor } from '../../db/migrations/folder.ts'
import { openDatabase } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase } from '../support/database.ts'
import { api } from '../support/http.ts'
import { ROOT, run, scratch } from '../support/process.ts'
import { SCRIPT, startExample } from './support.ts'

const at = (...path: string[]) => join(ROOT, 'examples', ...path)
const NAMES = readdirSync(at()).filter((name) => existsSync(at(name, 'migrations')))

test.each(NAMES)('the migrations of %s match its definitions', async (name) => {
  const { resources } = await import(at(name, 'resources.ts'))
  expect(migrationsFor(catalogOf(resources), at(name, 'migrations'))).not.toEqual([])
})

test.each([[[]], [['shop']], [['..']]])('given %j, the script lists the examples', async (args) => {
  const { code, stderr } = await run(args, { cwd: ROOT, main: SCRIPT })

  expect(code).toBe(2)
  expect(stderr.match(/(?<=npm run example )\w+/g)).toEqual(NAMES)
})

test('a signal stops the embedded server, and the next start keeps changes and tokens', async () => {
  await using folder = await scratch()
  const env = { DATA_DIR: 'kept' }
  const as = ({ address }, { CLAIMANT, TEAM }) => api(address, CLAIMANT, { team: TEAM })
  const isRunning = () => existsSync(join(folder.path, 'kept/postgres/postmaster.pid'))
  await using first = await startExample('expenses', env, folder.path)
  const claimant = as(first, first.printed)
  const [draft, ...others] = (await claimant.get('/v1/expenses?state=draft')).body.items
  await claimant.send('DELETE', `/v1/expenses/${draft.id}`)
  expect([isRunning(), (await first.stop('SIGINT')).code, isRunning()]).toEqual([true, 0, false])

  await using second = await startExample('expenses', env, folder.path)
  for (const { printed } of [first, second]) {
    expect((await as(second, printed).get('/v1/expenses?state=draft')).body.items).toEqual(others)
  }
  expect([(await second.stop('SIGTERM')).code, isRunning()]).toEqual([0, false])
})

test.each([
  ['expenses', { expenses: 18, items: 8 }, 'paid', 3],
  ['store', { products: 6, orders: 3, lines: 4 }, 'shipped', 1],
])(
  'the seed of %s, cut off after each step, makes everything once',
  async (name, counts, state, finished) => {
    const { resources, context } = await import(at(name, 'resources.ts'))
    const { seed } = await import(at(name, 'seed.ts'))
    await using database = await createDatabase()
    await using db = await openDatabase({
      url: database.url,
      resources,
      context,
      migrations: at(name, 'migrations'),
    })
    for (const steps of [1, 2, 3]) {
      let left = steps
      const write = async (who, work) => {
        await db.write(who, work)
        if (!--left) throw new Error('Cut off')
      }
      await expect(seed({ ...db, write })).rejects.toThrow('Cut off')
    }
    await seed(db)
    await seed(db)
    await db.jobs.runDue()

    const count = async (rows: string) => (await database.sql(`select from records.${rows}`)).length
    for (const [table, expected] of Object.entries(counts))
      expect(await count(table)).toBe(expected)
    expect(await count(`${name === 'store' ? 'orders' : name} where state = '${state}'`)).toBe(
      finished,
    )
  },
)
