import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { createDatabase } from '../support/database.ts'
import { ADMIN_TOKEN, api, expectProblem, newUser, times } from '../support/http.ts'
import { scratch, serve } from '../support/process.ts'
import { startInstance } from '../support/service.ts'
import { runDocumented, startLocalCluster } from './support.ts'

const KEY = { 'idempotency-key': 'before the backup' }

/** Stores a little of everything, and returns the check that a restored service has it. */
async function fill(address: string) {
  const [ada, bob] = await times(2, () => newUser(address))
  const bookmark = await ada.create('bookmarks', { url: 'https://example.org/', title: 'École' })
  const task = (await ada.post('/v1/tasks', { name: 'a' }, KEY)).body
  const draft = await ada.create('documents', { title: 'a' })
  const review = (await ada.post(`/v1/documents/${draft.id}/submit`, { reviewer: bob.id })).body
  const narrow = await ada.scoped('tasks:read')
  const revoked = await ada.create('tokens', { name: 'revoked', scopes: ['*:*'] })
  await ada.delete(`/v1/tokens/${revoked.id}`)

  const { next } = (await ada.get('/v1/events')).body

  const expectRestored = async (restored: string) => {
    const as = ({ token }: { token: string }) => api(restored, token)
    expect(await as(ada).all('/v1/bookmarks?title.contains=école')).toEqual([bookmark])
    expect((await as(ada).post('/v1/tasks', { name: 'a' }, KEY)).body).toEqual(task)
    expect(await as(narrow).all('/v1/tasks')).toEqual([task])
    expect(await as(bob).all('/v1/documents?assigned=true')).toEqual([review])
    expectProblem(await as(ada).post('/v1/bookmarks', { url: bookmark.url }), 409, 'already_exists')
    expectProblem(await as(narrow).get('/v1/bookmarks'), 403, 'forbidden')
    expectProblem(await as(revoked).get('/v1/me'), 401, 'unauthenticated')
    expectProblem(await as(bob).get(`/v1/tasks/${task.id}`), 404, 'not_found')
    await as(bob).create('bookmarks', { url: bookmark.url })
    expect(await as(ada).all('/v1/bookmarks?q=ecole')).toEqual([bookmark])
    const record = await as(ada).create('threads', { title: 'after the restore' })
    expect((await as(ada).get(`/v1/events?after=${next}`)).body.items).toMatchObject([{ record }])
  }
  return { ada, bob, expectRestored }
}

test('the embedded database is restored elsewhere from an archive of the stopped DATA_DIR', async () => {
  await using folder = await scratch()
  await using original = await serve({ cwd: folder.path, env: { ADMIN_TOKEN } })
  const { expectRestored } = await fill(original.address)
  const backUp = () => runDocumented('Back up the embedded database', folder.path)
  const env = { DATA_DIR: 'restored' }
  const restore = () => runDocumented('Restore the embedded database', folder.path, env)

  await expect(backUp(), 'a copy of a running server would be torn').rejects.toThrow()
  await original.stop()
  await backUp()
  expect((await stat(join(folder.path, 'records.tar.gz'))).mode & 0o077).toBe(0)
  await rm(join(folder.path, '.data'), { recursive: true })
  await restore()
  await expect(restore(), 'it must not unpack over a database').rejects.toThrow()

  await using restored = await serve({ cwd: folder.path, env })
  await expectRestored(restored.address)
  expect((await api(restored.address, ADMIN_TOKEN).get('/v1/me')).body.name).toBe('admin')
})

test.each([
  ['superuser', 'superuser'],
  ['plain owner', 'plain owner'],
  ['superuser', 'plain owner'],
] as const)('the dump of a %s is restored into a fresh cluster by a %s', async (role, restorer) => {
  await using folder = await scratch()
  await using source = await startLocalCluster()
  const { url } = await createDatabase({ server: source.url, role })
  await using original = await startInstance(url)
  const { ada, bob, expectRestored } = await fill(original.address)
  await runDocumented('Back up an external database', folder.path, { DATABASE_URL: url })
  expect((await stat(join(folder.path, 'records.dump'))).mode & 0o077).toBe(0)

  await using target = await startLocalCluster()
  const RECORDS_PASSWORD = crypto.randomUUID()
  await runDocumented('Create an external database', folder.path, {
    SUPERUSER_URL: target.url,
    RECORDS_PASSWORD,
  })
  const { href: DATABASE_URL } = Object.assign(
    new URL('/records', target.url),
    restorer === 'plain owner' && { username: 'records', password: RECORDS_PASSWORD },
  )
  await runDocumented('Restore an external database', folder.path, { DATABASE_URL })

  await using restored = await startInstance(DATABASE_URL)
  await expectRestored(restored.address)
  // With no condition on the owner, so only the restored policy keeps the users apart.
  const owners = Query.select([sql`owner`], sql`records.bookmarks`)
  for (const { id } of [ada, bob])
    expect(await restored.engine.reader(id).run(owners)).toEqual([[id]])
})
