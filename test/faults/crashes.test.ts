import { randomUUID } from 'node:crypto'
import { setTimeout } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { patiently, startCluster } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { api, newUser, times } from '../support/http.ts'
import { report, spread, startProcess } from './support.ts'

const SERVICE_KILLS = 20
const DATABASE_CRASHES = 5
const WRITERS = 16
const GIVE_UP_MS = 90_000

test('no acknowledged write is lost or doubled, through kills of the service and crashes of PostgreSQL', async () => {
  await using cluster = await startCluster()
  const database = await createDatabase({ server: cluster.url })
  let service = await startProcess(database.url)
  await using _latest = { [Symbol.asyncDispose]: () => service[Symbol.asyncDispose]() }
  const writers = await times(WRITERS, async () => {
    const user = await newUser(service.address)
    return { token: user.token, threadId: (await user.create('threads', { title: 'a' })).id }
  })

  /** Each acknowledged record's id, by the text that only it holds. */
  const acknowledged = new Map<string, string>()
  const counts = { retries: 0, replays: 0 }
  const unexpected = []
  let running = true

  async function write({ token, threadId }: (typeof writers)[number], n: number) {
    const key = randomUUID()
    // A comment also changes its thread's count, so half a transaction would show.
    const [path, body] = n % 2 ? ['tasks', { name: key }] : ['comments', { threadId, body: key }]
    for (const end = performance.now() + GIVE_UP_MS; performance.now() < end; counts.retries++) {
      const answer = await api(service.address, token)
        .post(`/v1/${path}`, body, { 'idempotency-key': key })
        .catch(() => undefined)
      if (answer?.status === 201) {
        if (answer.headers.has('idempotent-replayed')) counts.replays++
        return void acknowledged.set(key, answer.body.id)
      }
      if (answer && answer.status !== 503) return void unexpected.push(answer.text)
      await setTimeout(50)
    }
    unexpected.push('A write was never acknowledged.')
  }

  const untilWritten = async (more: number) => {
    const goal = acknowledged.size + more
    await expect.poll(() => acknowledged.size, patiently).toBeGreaterThanOrEqual(goal)
  }

  const load = times(WRITERS, async (index) => {
    for (let n = 0; running; n++) await write(writers[index], n)
  })
  const recoveries = []
  try {
    for (let kill = 1; kill <= SERVICE_KILLS; kill++) {
      await untilWritten(100)
      await service.stop('SIGKILL')
      service = await startProcess(database.url)
      if (kill % (SERVICE_KILLS / DATABASE_CRASHES)) continue

      await untilWritten(100)
      await cluster.crash()
      await cluster.start()
      const restarted = performance.now()
      // Nothing restarts the service here, so it is the same process that writes again.
      await untilWritten(WRITERS + 1)
      recoveries.push(performance.now() - restarted)
    }
  } finally {
    running = false
    await load
  }

  const rows = await database.sql(
    'select name as key, id from records.tasks union all select body, id from records.comments',
  )
  const stored = new Map(rows.map(({ key, id }) => [key, id]))
  const miscounted = await database.sql(`select from records.threads
    where "commentCount" <> (select count(*) from records.comments where "threadId" = threads.id)`)
  const outcome = {
    lost: [...acknowledged].filter(([key, id]) => stored.get(key) !== id).length,
    doubled: rows.length - stored.size,
    miscounted: miscounted.length,
    unexpected,
  }
  report(`${SERVICE_KILLS} SIGKILLs of the service, ${recoveries.length} crashes of PostgreSQL`, {
    acknowledged: acknowledged.size,
    ...counts,
    ...outcome,
    'ms from PostgreSQL ready to writing again': spread(recoveries),
  })
  expect(outcome).toEqual({ lost: 0, doubled: 0, miscounted: 0, unexpected: [] })
  expect(stored.size).toBe(acknowledged.size)
  // Otherwise no fault fell between a commit and its answer, and doubling was never at stake.
  expect(counts.replays).toBeGreaterThan(0)
})
