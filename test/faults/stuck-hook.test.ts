import { expect, test } from 'vitest'
import { startParcels } from '../jobs/commands.ts'

const { project, command, user } = await startParcels()

test("a timer's hook that never returns does not keep a worker from stopping", async () => {
  const parcel = await user.create('parcels', { note: 'hangs', deadline: '2001-01-01T00:00:00Z' })
  await using worker = command(['work', ...project])
  await worker.untilItSays('The hook hangs.')

  expect(await worker.stop()).toMatchObject({ code: 0 })
  expect((await user.get(`/v1/parcels/${parcel.id}?include=_jobs`)).body).toMatchObject({
    state: 'waiting',
    include: {
      _jobs: expect.arrayContaining([expect.objectContaining({ name: 'giveUp', attempts: 0 })]),
    },
  })
})
