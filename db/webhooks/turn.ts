// What is done with a webhook while it is claimed: follow its feed, and try the deliveries that are due.
import { type Standing, standingOf } from '../../src/access/standing.ts'
import type { Clock } from '../../src/jobs/clock.ts'
import { type Message, messageOf } from '../../src/webhooks/message.ts'
import { startsOf } from '../../src/webhooks/prefixes.ts'
import type { DeliveryAttempt } from '../../src/webhooks/webhook.ts'
import type { WriteSession } from '../connection/session.ts'
import { readEventsById, readFeedIds } from '../feed/read.ts'
import type { FeedSource } from '../feed/source.ts'
import { type Claim, type Due, type Outcome, takeDeliveries } from './claim.ts'

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000]
/** After each failure. Together they are over three days. */
// prettier-ignore
const PAUSES_MS = [
  5 * SECOND, 30 * SECOND, 5 * MINUTE, 30 * MINUTE, 2 * HOUR, 5 * HOUR, 10 * HOUR, 14 * HOUR, 20 * HOUR, 24 * HOUR,
]
/** Small, since the events are held for as long as the receiver takes. */
const TURN_BYTES = 256 * 1024

export interface Depot extends Pick<FeedSource, 'reader'> {
  readonly clock: Clock
  writer(who: Standing): WriteSession
}

export interface Load {
  readonly parcels: readonly { readonly due: Due; readonly message: Message }[]
  readonly withheld: readonly Outcome[]
  /** Whether the feed has more than was read. */
  readonly hasMore: boolean
  /** Its news is behind a transaction that is still open. */
  readonly isHeldBack: boolean
}

/** The titles are left for PostgreSQL to look up at each read. */
function standingOfMaker({ maker, team }: Claim): Standing {
  return team ? { actor: maker, user: maker, team, titles: [] } : standingOf(maker)
}

export async function load(depot: Depot, claim: Claim): Promise<Load> {
  const { cursor, types, scopes, secret } = claim
  const reader = depot.reader(standingOfMaker(claim))
  const news = claim.hasNews
    ? await readFeedIds(reader, cursor, startsOf(types, scopes))
    : { ids: [], next: cursor, more: false }
  const taken = await takeDeliveries(
    depot.writer(standingOf(claim.maker)),
    depot.clock,
    claim,
    news,
  )

  const ids = taken.map(({ eventId }) => eventId)
  const { events, more } = await readEventsById(reader, ids, {
    limit: ids.length,
    budget: TURN_BYTES,
  })
  const texts = new Map(events.map(({ id, json }) => [id, json]))
  // Those after the end of a page that was cut short stay due.
  const last = more ? Number(events.at(-1)?.id) : Infinity
  return {
    parcels: taken.flatMap((due) => {
      const event = texts.get(due.eventId)
      return event ? { due, message: messageOf(due.id, event, secret) } : []
    }),
    withheld: taken
      .filter(({ eventId }) => !texts.has(eventId) && Number(eventId) < last)
      .map(({ id, due }) => ({ id, due, state: 'withheld' })),
    hasMore: news.more,
    isHeldBack: claim.hasNews && news.next === cursor,
  }
}

export function outcomeOf({ id, due, tries }: Due, attempt: DeliveryAttempt): Outcome {
  const { status } = attempt
  if (status && status >= 200 && status < 300) return { id, due, attempt, state: 'delivered' }
  const pauseMs = PAUSES_MS[tries]
  return { id, due, attempt, state: pauseMs ? 'pending' : 'failed', pauseMs }
}
