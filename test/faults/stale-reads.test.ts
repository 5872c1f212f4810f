import { expect, test } from 'vitest'
import { startCluster } from '../support/cluster.ts'
import { createDatabase } from '../support/database.ts'
import { api, newUser, times } from '../support/http.ts'
import { after, serverOf, untilReadFrom } from '../support/replicas.ts'
import { report, spread, startProcess } from './support.ts'

const USERS = 10
const PAUSES = 10
const PAIRS = 1000

test('no read is stale while replay is paused, and reads return to the replica when it resumes', async () => {
  await using primary = await startCluster()
  const { url } = await createDatabase({ server: primary.url })
  await using replica = await primary.standby()
  await using one = await startProcess(url, { DATABASE_REPLICA_URLS: replica.at(url) })
  await using two = await startProcess(url, { DATABASE_REPLICA_URLS: replica.at(url) })
  const users = await times(USERS, async () => {
    const user = await newUser(one.address)
    const last = await user.post('/v1/tasks', { name: 'a' })
    return { on: [user, api(two.address, user.token)], path: `/v1/tasks/${last.body.id}`, last }
  })
  const counts = { pairs: 0, stale: 0, staleWithoutToken: 0 }
  const returns = []

  // A second into a pause the lag limit hides the replica, and the token has nothing left to do.
  // So the pairs are spread over several pauses, each begun with the replica in use.
  const untilOnReplica = () =>
    Promise.all(
      users.flatMap(({ on, last }) => on.map((at) => untilReadFrom('replica', at, after(last)))),
    )
  await untilOnReplica()
  for (let pause = 0; pause < PAUSES; pause++) {
    {
      await using _pause = await replica.replayPaused()
      await times(USERS, async (index) => {
        const user = users[index]
        for (let n = 0; n < PAIRS / PAUSES / USERS; n++) {
          const [writer, reader] = index % 2 ? user.on : user.on.toReversed()
          user.last = await writer.patch(user.path, { name: `${pause}.${n}` })
          const read = await reader.get(user.path, after(user.last))
          const control = await reader.get(user.path)

          expect([user.last.status, read.status]).toEqual([200, 200])
          counts.pairs++
          if (read.body.version !== user.last.body.version) counts.stale++
          if (serverOf(control) === 'replica' && control.body.version !== user.last.body.version)
            counts.staleWithoutToken++
        }
      })
    }
    const resumed = performance.now()
    for (const [index, read] of (await untilOnReplica()).entries())
      expect(read.body.items).toEqual([users[Math.floor(index / 2)].last.body])
    returns.push(performance.now() - resumed)
  }

  report('Write on one instance and read on the other, with replay paused', {
    ...counts,
    'ms from resuming until every user reads from the replica': spread(returns),
  })
  expect(counts).toMatchObject({ pairs: PAIRS, stale: 0 })
  // The control: there were stale reads to be had.
  expect(counts.staleWithoutToken).toBeGreaterThan(0)
})
