import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { createDatabase } from '../support/database.ts'
import { api } from '../support/http.ts'
import { launch, scratch } from '../support/process.ts'
import { kept } from '../support/service.ts'

const database = kept(await createDatabase())
const folder = kept(await scratch())

function serveWith(source: string, env = {}) {
  writeFileSync(join(folder.path, 'seed.mjs'), source)
  const service = launch(['serve', '--seed', 'seed.mjs'], {
    cwd: folder.path,
    env: { DATABASE_URL: database.url, ...env },
  })
  onTestFinished(async () => void (await service.stop()))
  return service
}

test("a seed fills the service's database, and its words replace the first request", async () => {
  const { output } = serveWith(`export async function seed(db) {
    const user = await db.ensureUser('demo')
    await db.write(user, (tx) => tx.tasks.create({ name: 'Look around' }))
    const { token } = await db.tokens(user).create({ name: 'demo', scopes: ['tasks:read'] })
    return (address) => 'Try ' + address + ' ' + token
  }`)
  await expect.poll(() => output.stdout, { timeout: 30_000 }).toContain('Try ')
  const [, address, token] = /Try (\S+) (\S+)/.exec(output.stdout)

  expect((await api(address, token).get('/v1/tasks')).body.items).toMatchObject([
    { name: 'Look around' },
  ])
  expect(output.stdout).not.toContain('curl')
})

test.each([
  ['is not exported', 'export default 1', {}, 'must export `seed`'],
  ['throws', "export function seed() { throw new Error('No luck') }", {}, 'No luck'],
  ['could not write', 'export function seed() {}', { READ_ONLY: 'true' }, 'cannot take --seed'],
])('the service does not start if its seed %s', async (_case, source, env, message) => {
  expect(await serveWith(source, env).exited).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining(message),
  })
})

test('a signal does not wait for a seed, and no port is opened', async () => {
  const { output, stop } = serveWith(`export function seed() {
    console.log('Seeding')
    return new Promise((resolve) => setTimeout(resolve, 600_000))
  }`)
  await expect.poll(() => output.stdout, { timeout: 30_000 }).toContain('Seeding')

  expect(await stop()).toMatchObject({ code: 0, stdout: 'Seeding\n' })
})
