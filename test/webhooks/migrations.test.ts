import { expect, test } from 'vitest'
import { generateMigration } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, defineResource } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { limits } from '../../src/limits.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { startInstance, startService } from '../support/service.ts'
import { newTeam } from '../support/teams.ts'
import { env, startReceiver } from './receiver.ts'

const named = (...names) =>
  names.map((name) =>
    defineResource({
      name,
      singular: name.toUpperCase(),
      fields: { text: Type.String({ default: '' }) },
    }),
  )

async function evolving(...names) {
  const database = await createDatabase()
  const migrations = migrationsOf(named(...names))
  const start = (resources) => startInstance(database.url, { resources, migrations, env })
  const service = {
    now: await start(named(...names)),
    async evolve(resources, words) {
      await service.now[Symbol.asyncDispose]()
      generateMigration(catalogOf(resources), migrations, new Intents(words))
      service.now = await start(resources)
    },
    async [Symbol.asyncDispose]() {
      await service.now[Symbol.asyncDispose]()
      await database[Symbol.asyncDispose]()
    },
  }
  return service
}

test("a webhook's types and scopes follow a rename, and what was waiting is sent by the new name", async () => {
  await using service = await evolving('note', 'notes')
  await using receiver = await startReceiver()
  const user = await service.now.user()
  await receiver.subscribe(user, ['note.created', 'notes'])
  await receiver.subscribe(await user.scoped('webhooks:create', 'note:read'))
  await user.create('note', {})

  await service.evolve(named('memo', 'notes'), { rename: ['note=memo'] })
  await service.now.engine.webhooks.runDue()
  expect(receiver.types()).toEqual(['memo.created', 'memo.created'])
  expect(await service.now.as(user).all('/v1/webhooks')).toMatchObject([
    { types: ['memo.created', 'notes'] },
    { types: [] },
  ])
})

test('a dropped resource leaves the types, and a webhook that had no others is switched off', async () => {
  await using service = await evolving('notes', 'memos')
  await using receiver = await startReceiver()
  const user = await service.now.user()
  for (const types of [['notes', 'memos'], ['notes.created'], []])
    await receiver.subscribe(user, types)

  await service.evolve(named('memos'), { drop: ['notes'] })
  await service.now.as(user).create('memos', {})
  await service.now.engine.webhooks.runDue()
  expect(receiver.got).toHaveLength(2)
  const left = await service.now.as(user).all('/v1/webhooks')
  expect(left.map(({ types, disabled }) => [types, disabled])).toEqual([
    [['memos'], undefined],
    [[], 'typesRemoved'],
    [[], undefined],
  ])
})

test("an instance that is a deployment behind sends a new resource's events, after many unwanted ones", async () => {
  const resources = ['notes', 'cards'].map((name) =>
    defineResource({
      name,
      singular: name.toUpperCase(),
      ownedBy: 'team',
      fields: { text: Type.String({ default: '' }) },
    }),
  )
  const older = resources.slice(0, 1)
  const migrations = migrationsOf(older)
  await using behind = await startService({ env, migrations, resources: older })
  generateMigration(catalogOf(resources), migrations, new Intents({}))
  await using ahead = await startInstance(behind.database.url, { env, migrations, resources })
  await using receiver = await startReceiver()
  const { admin } = await newTeam(ahead)
  await receiver.subscribe(admin, ['cards'])

  const operations = Array(limits.page).fill({ op: 'create', resource: 'notes', body: {} })
  expect((await admin.post('/v1/batch', { operations })).status).toBe(200)
  await admin.create('cards', {})
  await behind.engine.webhooks.runDue()
  expect(receiver.types()).toEqual(['cards.created'])
})
