// Taking webhooks that have something to send, and giving them back: see db/schema/webhooks.ts.
import type { TeamId, UserId } from '../../src/id.ts'
import type { Clock } from '../../src/jobs/clock.ts'
import { newId } from '../../src/new-id.ts'
import type { Delivery, DeliveryAttempt } from '../../src/webhooks/webhook.ts'
import type { WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'

/** Three times what a receiver may take, so it needs no renewing. A dead worker's webhooks wait this long. */
const LEASE_MS = 45_000

/** How much is under way at once. The last two count webhooks, on one instance. */
export const ROOM = { deliveriesOfWebhook: 8, ofMaker: 16, ofInstance: 512 }

export interface Claim {
  readonly id: string
  readonly lease: string
  readonly maker: UserId
  readonly team: TeamId | null
  readonly url: string
  readonly secret: string
  readonly types: readonly string[]
  readonly scopes: readonly string[]
  readonly cursor: string
  /** Whether its feed has events past the cursor, be they of any type. */
  readonly hasNews: boolean
}

export interface Due extends Pick<Delivery, 'id' | 'eventId'> {
  readonly tries: number
  /** As PostgreSQL wrote it. */
  readonly due: string
}

export interface Outcome extends Pick<Due, 'id' | 'due'> {
  readonly state: Delivery['state']
  readonly attempt?: DeliveryAttempt
  /** For one that stays pending. */
  readonly pauseMs?: number | undefined
}

export interface Release {
  readonly outcomes: readonly Outcome[]
  /** It is to be claimed again even if no delivery is due. */
  readonly hasMore: boolean
  readonly restMs?: number
}

/** The feeds are checked for news only so often, unless `atOnce`. */
export function claimWebhooks(
  session: WriteSession,
  clock: Clock,
  held: readonly Claim[],
  atOnce: boolean,
): Promise<Claim[]> {
  const busy = sql`${arrayParameter(held.map(({ id }) => id))}, ${arrayParameter(held.map(({ maker }) => maker))}`
  const room = sql`${ROOM.ofMaker}, ${ROOM.ofInstance - held.length}`
  const lease = sql`${inMs(clock)}, ${inMs(clock, LEASE_MS)}`
  return objectsFrom(session, sql`typestate.claim_webhooks(${busy}, ${room}, ${atOnce}, ${lease})`)
}

/** Gives none, and adds none, if the claim or the webhook has ended. */
export function takeDeliveries(
  session: WriteSession,
  clock: Clock,
  { id, lease }: Claim,
  news: { readonly ids: readonly string[]; readonly next: string },
): Promise<Due[]> {
  const ids = news.ids.map(() => newId({ name: 'deliveries' }))
  const added = sql`${news.next}, ${arrayParameter(ids)}, ${arrayParameter(news.ids)}`
  return objectsFrom(
    session,
    sql`typestate.take_deliveries(${id}, ${lease}, ${added}, ${ROOM.deliveriesOfWebhook}, ${inMs(clock)})`,
  )
}

export async function releaseWebhook(
  session: WriteSession,
  clock: Clock,
  { id, lease }: Claim,
  { outcomes, hasMore, restMs = 0 }: Release,
): Promise<void> {
  const isGone = outcomes.some(({ attempt }) => attempt?.status === 410)
  const times = sql`${inMs(clock)}, ${hasMore}, ${inMs(clock, restMs)}`
  const release = sql`typestate.release_webhook(${id}, ${lease}, ${JSON.stringify(outcomes)}, ${isGone}, ${times})`
  await session.run(Query.select([release]))
}

async function objectsFrom<T>(session: WriteSession, call: Sql): Promise<T[]> {
  const rows = await session.run(Query.select([call]))
  return rows.map(([json]) => JSON.parse(String(json)) as T)
}
