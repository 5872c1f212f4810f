// What JavaScript, or a cast, can pass. Dropped, any of these would select every record.
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { createClient } from '../../client/index.ts'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { ROOT } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())
const user = await service.user()
await user.create('tasks', { name: 'a' })
const db = kept(
  await openDatabase({
    url: service.database.url,
    resources,
    migrations: join(ROOT, 'migrations'),
  }),
)
const client = createClient({ baseUrl: service.address, token: user.token })

describe.each([
  ['list', (options) => db.read(user.id, (tx) => tx.tasks.list(options))],
  ['count', (options) => db.read(user.id, (tx) => tx.tasks.count(options))],
  ['stream', (options) => db.read(user.id, (tx) => tx.tasks.stream(options).next())],
  ["the client's list", (options) => client.tasks.list(options)],
])('%s', (_, select) => {
  test.each([
    [{ where: { created: new Date() } }, '/created'],
    [{ where: { name: new Set(['b']) } }, '/name'],
    [{ where: { name: Promise.resolve('b') } }, '/name'],
    [{ where: { name: { ne: [] } } }, '/name.ne'],
    [{ where: new Map([['name', 'b']]) }, '/where'],
    [{ where: Promise.resolve({ name: 'b' }) }, '/where'],
    [{ where: 7 }, '/where'],
    [{ cursor: { next: 'abc' } }, '/cursor'],
  ])('refuses %o', async (options, pointer) => {
    await expect(select(options)).rejects.toMatchObject({
      code: 'invalid_request',
      message: expect.stringContaining(`\`${pointer.slice(1)}`),
    })
  })
})
