import { join } from 'node:path'
import Fastify from 'fastify'
import { expect, test } from 'vitest'
import { records } from '../../fastify.ts'
import { resources } from '../../resources/index.ts'
import { createDatabase } from '../support/database.ts'
import { ROOT } from '../support/process.ts'
import { kept } from '../support/service.ts'

const database = kept(await createDatabase())

test('an answer that the socket takes whole is not watched for a slow client', async () => {
  await using app = Fastify({ forceCloseConnections: true })
  const migrations = join(ROOT, 'migrations')
  const authenticate = () => ({ user: 'ada' })
  app.register(records({ url: database.url, migrations, resources, authenticate }))
  const responses = []
  app.server.on('request', (_request, response) => responses.push(response))
  const address = await app.listen({ host: '127.0.0.1', port: 0 })

  expect((await (await fetch(`${address}/v1/tasks`)).json()).items).toEqual([])
  expect(responses.map((response) => response.listenerCount('drain'))).toEqual([0])
})
