// Webhooks and their deliveries, for whoever manages them. PostgreSQL decides who that is.
import type { Clock } from '../../src/jobs/clock.ts'
import { limits } from '../../src/limits.ts'
import { newId } from '../../src/new-id.ts'
import { Problem } from '../../src/problem.ts'
import { newSigningSecret } from '../../src/webhooks/message.ts'
import type { Delivery, NewWebhook, Webhook } from '../../src/webhooks/webhook.ts'
import type { IdRange } from '../accounts/id-pages.ts'
import type { ReadSession, WriteSession } from '../connection/session.ts'
import { feedOwner } from '../feed/source.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, sql } from '../sql/sql.ts'
import { inMs } from '../sql/time.ts'
import { type Column, jsonObject } from '../sql/values.ts'

const REFUSALS = {
  signedOut: () => new Problem('unauthenticated', 'Your token or your user has just been revoked.'),
  notAdmin: () =>
    new Problem(
      'forbidden',
      "A webhook outlasts this request, so its maker must be among the team's stored admins. Add yourself to its members first.",
    ),
  tooMany: () =>
    new Problem(
      'refused',
      `You have made the limit of ${limits.webhooksPerUser} webhooks. Delete one first.`,
      { reason: 'tooManyWebhooks' },
    ),
  unknownWebhook: () => new Problem('not_found', 'This feed has no webhook with that id.'),
  unknownDelivery: () => new Problem('not_found', 'The webhook has no delivery with that id.'),
  disabled: () =>
    new Problem('refused', 'This webhook is switched off, and sends nothing. Make another.', {
      reason: 'webhookDisabled',
    }),
}

const WEBHOOKS = sql`typestate.webhooks`
const objectOf = (columns: readonly Column[]): Sql =>
  jsonObject(columns.map((column) => [column, identifier(column.name)]))

const WEBHOOK = objectOf([
  { name: 'id', kind: 'uuid' },
  { name: 'url', kind: 'text' },
  { name: 'types', kind: 'text', list: true },
  { name: 'maker', kind: 'uuid' },
  { name: 'created', kind: 'timestamp' },
  { name: 'expires', kind: 'timestamp', optional: true },
  { name: 'disabled', kind: 'text', optional: true },
])

const DELIVERY = jsonObject([
  [{ name: 'id', kind: 'uuid' }, sql`id`],
  [{ name: 'eventId', kind: 'text' }, sql`event::text`],
  [{ name: 'state', kind: 'text' }, sql`state`],
  [{ name: 'created', kind: 'timestamp' }, sql`created`],
  [{ name: 'due', kind: 'timestamp', optional: true }, sql`due::timestamptz(3)`],
  [{ name: 'attempts', kind: 'json' }, sql`to_json(attempts)`],
])

/** What a webhook keeps of the request that made it. */
export interface Authority {
  readonly scopes: readonly string[]
  readonly tokenId?: string | undefined
}

export function createWebhook(
  session: WriteSession,
  { url, types }: Required<NewWebhook>,
  { scopes, tokenId }: Authority,
): Promise<Webhook & { secret: string }> {
  const id = newId({ name: 'webhooks' })
  const secret = newSigningSecret()
  const whose = sql`${session.standing.team ?? null}, ${tokenId ?? null}`
  const what = sql`${id}, ${url}, ${arrayParameter(types)}, ${arrayParameter(scopes)}, ${secret}`
  return session.atomically(async (tx) => {
    await call(tx, sql`typestate.create_webhook(${whose}, ${what}, ${limits.webhooksPerUser})`)
    return { ...(await getWebhook(tx, id)), secret }
  })
}

export function listWebhooks(session: ReadSession, { after, limit }: IdRange): Promise<Webhook[]> {
  const all = Query.select([WEBHOOK], WEBHOOKS).where(ofFeed(session))
  const rest = after ? all.where(sql`id > ${after}`) : all
  return read(session, rest.orderBy([sql`id`]).limit(limit))
}

export async function deleteWebhook(session: WriteSession, id: string): Promise<void> {
  const query = Query.delete(WEBHOOKS).where(ofFeed(session), sql`id = ${id}`)
  if (!(await session.run(query.returning([sql`id`]))).length) throw REFUSALS.unknownWebhook()
}

/** Newest first. */
export async function listDeliveries(
  session: ReadSession,
  webhook: string,
  { after, limit }: IdRange,
): Promise<Delivery[]> {
  const { disabled } = await getWebhook(session, webhook)
  const rest = after ? deliveriesOf(webhook).where(sql`id < ${after}`) : deliveriesOf(webhook)
  const found = await read<Delivery>(session, rest.orderBy([sql`id desc`]).limit(limit))
  if (!disabled || disabled === 'makerDisabled') return found
  // They are left as they were when it was switched off, since they may be very many.
  return found.map(({ due, ...delivery }) => (due ? { ...delivery, state: 'failed' } : delivery))
}

export function retryDelivery(
  session: WriteSession,
  clock: Clock,
  webhook: string,
  id: string,
): Promise<Delivery | undefined> {
  return session.atomically(async (tx) => {
    await getWebhook(tx, webhook)
    await call(tx, sql`typestate.retry_delivery(${webhook}, ${id}, ${inMs(clock)})`)
    return (await read<Delivery>(tx, deliveriesOf(webhook).where(sql`id = ${id}`)))[0]
  })
}

async function getWebhook(session: ReadSession, id: string): Promise<Webhook> {
  const query = Query.select([WEBHOOK], WEBHOOKS).where(ofFeed(session), sql`id = ${id}`)
  const [webhook] = await read<Webhook>(session, query)
  if (!webhook) throw REFUSALS.unknownWebhook()
  return webhook
}

function ofFeed({ standing }: ReadSession): Sql {
  return sql`owner = ${feedOwner(standing).id}`
}

function deliveriesOf(webhook: string): Query<Select> {
  return Query.select([DELIVERY], sql`typestate.deliveries`).where(sql`webhook = ${webhook}`)
}

async function read<T>(session: ReadSession, query: Query<Select>): Promise<T[]> {
  return (await session.run(query)).map(([json]) => JSON.parse(String(json)) as T)
}

async function call(session: WriteSession, procedure: Sql): Promise<void> {
  const [[refusal] = []] = await session.run(Query.select([procedure]))
  if (refusal) throw REFUSALS[refusal as keyof typeof REFUSALS]()
}
