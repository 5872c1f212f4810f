import { join } from 'node:path'
import { expect, test } from 'vitest'
import { runningEmbedded } from '../../db/embedded/server.ts'
import { crash, patiently } from '../support/cluster.ts'
import { ADMIN_TOKEN, api } from '../support/http.ts'
import { scratch, serve } from '../support/process.ts'

test('the service starts its embedded server again after a crash, with all data', async () => {
  await using folder = await scratch()
  await using service = await serve({ cwd: folder.path, env: { ADMIN_TOKEN } })
  const admin = api(service.address, ADMIN_TOKEN)
  const dataDir = join(folder.path, '.data')
  const tasks = []

  for (const name of ['first', 'second']) {
    tasks.unshift(await admin.create('tasks', { name }))
    await crash(await runningEmbedded(dataDir), join(dataDir, 'postgres'))
    await expect
      .poll(() => admin.get('/v1/tasks'), patiently)
      .toMatchObject({ body: { items: tasks } })
  }
  expect(await service.stop()).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('The embedded PostgreSQL has stopped'),
  })
  expect(await runningEmbedded(dataDir)).toBeUndefined()
})
