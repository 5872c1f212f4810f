import { beforeEach, expect, test } from 'vitest'
import { api } from '../support/http.ts'
import { PATIENTLY, startParcels } from './commands.ts'

const { service, project, command, user } = await startParcels()
const { sql } = service.database
const SLOW = { timeout: 180_000 }
const stored = () => sql('select failed, next <= now() as "isDue" from typestate.jobs')
const jobs = (...args: string[]) => command(['jobs', ...args]).exited

beforeEach(() => sql('delete from typestate.jobs'))

// A worker's first claim goes out as it starts, and stopping waits for what that found.
test.each([
  [{}, 0],
  [{ WORKER: 'false' }, 1],
  [{ READ_ONLY: 'true', WORKER: 'true' }, 1],
])('of one job that is due, `serve` with %j leaves %i', SLOW, async (env, left) => {
  await user.create('parcels', {})
  await using serving = command(['serve', ...project], env)
  await serving.untilItSays('curl')
  await api(/ready at (\S+)/.exec(serving.output.stdout)[1]).get('/readyz')

  expect(await serving.stop()).toMatchObject({ code: 0 })
  expect(await stored()).toHaveLength(left)
})

test(
  '`work` runs jobs with no port, logs failures, and hands back what it cannot finish',
  SLOW,
  async () => {
    const PORT = new URL(service.address).port // It is taken.
    await using worker = command(['work', ...project], { WORKER: 'false', PORT })
    await user.create('parcels', { note: 'jams' })
    await expect.poll(stored, PATIENTLY).toMatchObject([{ failed: true }])
    await user.create('parcels', { note: 'slow' })
    await worker.untilItSays('The label is slow.')

    const { code, stderr } = await worker.stop()
    expect(code).toBe(0)
    expect(JSON.parse(stderr)).toMatchObject({ msg: expect.stringContaining('parcels.label') })
    expect(await stored()).toContainEqual({ failed: false, isDue: true })
  },
)

test(
  '`work` refuses to be read-only, and takes no neighbouring variable for WORKER',
  SLOW,
  async () => {
    expect(
      await command(['work'], { READ_ONLY: 'true', WORKDIR: '/', WORKERS: '2' }).exited,
    ).toMatchObject({
      code: 1,
      stderr: 'typestate-records: Jobs write, so `work` cannot run with READ_ONLY.\n',
    })
  },
)

test('`jobs` lists, retries and discards, and runs nothing itself', SLOW, async () => {
  await user.create('parcels', { note: 'jams' })
  const moved = await user.create('parcels', { note: 'jams' })
  await service.engine.worker.runDue()
  await user.post(`/v1/parcels/${moved.id}/giveUp`)
  const [{ id }] = JSON.parse(
    (await jobs('list', '--failed', '--record', moved.id, '--json')).stdout,
  )

  expect((await jobs('retry')).stdout).toMatch(
    new RegExp(`^Retried: 1.\nLeft out: 1, .*\n${id}\n$`),
  )
  expect(await jobs('list', '--limit', '1')).toMatchObject({
    stdout: expect.stringMatching(
      `^${id}  parcels.label  ${moved.id}  \\S+  failed, state left  attempts: 1  The printer jammed.\n$`,
    ),
    stderr: expect.stringContaining('There are more.'),
  })
  expect(await jobs('list', '--resource', 'parcel')).toMatchObject({
    stdout: '',
    stderr: 'No job matches.\n',
  })
  expect(await jobs('retry', id, moved.id)).toMatchObject({
    code: 1,
    stderr: `typestate-records: There is no job with the id ${moved.id}, so nothing was changed.\n`,
  })
  expect(await jobs('discard', id)).toMatchObject({ code: 0 })
  expect(await stored()).toEqual([{ failed: false, isDue: true }])
})
