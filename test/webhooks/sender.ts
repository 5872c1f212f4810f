import { createClock } from '../../src/jobs/clock.ts'
import { kept, startService } from '../support/service.ts'
import { env } from './receiver.ts'

/** A service for one test file, which sends what is due when it is told to. */
export async function startSender() {
  const clock = createClock()
  const service = kept(await startService({ env, clock }))
  const { database } = service
  return {
    service,
    database,
    clock,
    runDue: () => service.engine.webhooks.runDue(),
    /** A user with a webhook. It goes with the test, so that nothing is sent to a port that was given up. */
    async subscribed(receiver, types?: string[]) {
      const user = await service.user()
      const hook = await receiver.subscribe(user, types)
      const forget = () =>
        database.sql('delete from typestate.webhooks where maker = $1', [user.id])
      return { ...user, hook, [Symbol.asyncDispose]: forget }
    },
  }
}
