import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { openDatabase, service as theService } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { api } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'

const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const options = { url: service.database.url, resources, migrations }
const db = kept(await openDatabase(options))
const newUser = () => db.ensureUser(randomUUID())
const ANY = { name: 'a', scopes: ['*:*'] }

test('a token from the library works over HTTP, within its scopes, until it is revoked', async () => {
  const [user, other] = [await newUser(), await newUser()]
  const { token, ...shown } = await db.tokens(user).create({ name: 'a', scopes: ['teams:read'] })
  const caller = api(service.address, token)
  expect((await caller.get('/v1/teams')).status).toBe(200)
  expect((await caller.post('/v1/teams', { name: 'a' })).status).toBe(403)

  await expect(db.tokens(other).revoke(shown.id)).rejects.toMatchObject({ code: 'not_found' })
  expect((await db.tokens(other).list()).items).toEqual([])
  expect(await db.tokens(user).list()).toEqual({ items: [shown], next: null })
  await db.tokens(user).revoke(shown.id)
  await expect
    .poll(async () => (await caller.get('/v1/teams')).status, { timeout: 10_000 })
    .toBe(401)
})

test("a token can be for one of the user's teams, or the service's, and they are listed in pages", async () => {
  const user = await newUser()
  const { id: team } = await db.teams(user).create({ name: 'a' })
  const tokens = db.tokens(user)
  await tokens.create({ ...ANY, team })
  await tokens.create({ ...ANY, team: theService })
  const first = await tokens.list({ limit: 1 })
  const second = await tokens.list({ cursor: first.next })

  expect([...first.items, ...second.items].map((each) => each.team)).toEqual([team, theService.id])
  await expect(db.tokens(await newUser()).create({ ...ANY, team })).rejects.toMatchObject({
    code: 'not_found',
  })
})

test.each(
  [
    undefined,
    { name: 'a' },
    { ...ANY, scopes: ['nothing:read'] },
    { ...ANY, expires: '2001-01-01T00:00:00Z' },
    { ...ANY, team: '' },
    { ...ANY, team: null },
    { ...ANY, parent: randomUUID() },
  ].map((wanted) => [wanted]),
)('%j is refused', async (wanted) => {
  await expect(db.tokens(await newUser()).create(wanted)).rejects.toMatchObject({ status: 400 })
})

test('a token needs a user who exists, and a database that writes', async () => {
  await using reader = await openDatabase({ ...options, readOnly: true })
  const erased = await newUser()
  await db.eraseUser(erased)

  expect(reader.tokens).toBeUndefined()
  expect(() => db.tokens(theService)).toThrow()
  await expect(db.tokens(erased).create(ANY)).rejects.toMatchObject({ code: 'not_found' })
  await expect(db.tokens(randomUUID()).create(ANY)).rejects.toMatchObject({ code: 'not_found' })
})
