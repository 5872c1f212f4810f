import { pageById } from '../../db/accounts/id-pages.ts'
import type { Engine } from '../../db/engine.ts'
import { allTitles, feedOwner } from '../../db/feed/source.ts'
import {
  createWebhook,
  deleteWebhook,
  listDeliveries,
  listWebhooks,
  retryDelivery,
} from '../../db/webhooks/manage.ts'
import { ADMIN_ROLE } from '../../src/access/roles.ts'
import { titleOf } from '../../src/access/standing.ts'
import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import { describeFields } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'
import { Type } from '../../src/schema/type.ts'
import { parsePrefixes } from '../../src/webhooks/prefixes.ts'
import type { NewWebhook } from '../../src/webhooks/webhook.ts'
import { type Call, type Endpoint, json } from '../endpoint.ts'
import { input, named, object, orNull, pageOf } from '../openapi/schemas.ts'
import { PAGING } from './list.ts'
import { SECRET, withSecret } from './tokens.ts'
import { ID_PARAMS } from './write-answer.ts'

const NEW_WEBHOOK = describeFields(
  {
    url: Type.String({ format: 'http-url', maxLength: 2000 }),
    types: Type.Optional(
      Type.Array(Type.String({ maxLength: 200 }), {
        maxItems: 100,
        description:
          "Each is the start of an event's type: `tasks`, `tasks.action`. With none, it gets every event.",
      }),
    ),
  },
  'webhook',
)

const uuid = Type.String({ format: 'uuid' })
const OF_DELIVERY = describeFields({ id: uuid, delivery: uuid }, 'path')
const PAGE = describeFields(PAGING, 'query')

const id = { type: 'string', format: 'uuid' } as const
const time = { type: 'string', format: 'date-time' } as const
const WEBHOOK = {
  id,
  url: { type: 'string' },
  types: { type: 'array', items: { type: 'string' } },
  maker: { ...id, description: 'It carries what this user may read.' },
  created: time,
  expires: { ...time, description: 'That of the token that made it.' },
  disabled: {
    type: 'string',
    enum: ['gone', 'makerDisabled', 'typesRemoved'],
    description: 'Why nothing is sent.',
  },
} as const
const ALWAYS = ['id', 'url', 'types', 'maker', 'created']

const ATTEMPT = object(
  {
    at: time,
    status: orNull({ type: 'integer', description: "The answer's.", examples: [200] }, true),
    error: { type: 'string', description: 'Why there was no answer.' },
  },
  ['at', 'status'],
)
const DELIVERY = named(
  'Delivery',
  object(
    {
      id: { ...id, description: 'The header `webhook-id` of each attempt.' },
      eventId: { type: 'string', examples: ['42'] },
      state: { type: 'string', enum: ['pending', 'delivered', 'failed', 'withheld'] },
      created: time,
      due: { ...time, description: 'When a pending one is next tried.' },
      attempts: { type: 'array', items: ATTEMPT },
    },
    ['id', 'eventId', 'state', 'created', 'attempts'],
  ),
)

export function webhookEndpoints(catalog: Catalog): Endpoint[] {
  const whose = sharesRecords(catalog)
    ? " With `Team` it is that team's feed or the service's, and only for its admins."
    : ''
  const common = {
    tag: 'webhooks',
    description: `The webhooks of your own feed.${whose}`,
    reaches: 'any',
    headers: ['Team'],
  } as const
  return [
    {
      ...common,
      method: 'POST',
      path: '/v1/webhooks',
      operationId: 'createWebhook',
      summary: "Have a feed's events posted to a URL, from now on",
      description: `Each is sent at least once as \`{type, timestamp, data}\`, signed as Standard Webhooks specifies. It carries what you and your token may read then, and ends with your token.${whose}`,
      access: 'write',
      scopes: ['webhooks:create'],
      body: named('WebhookCreate', input(NEW_WEBHOOK.values())),
      success: {
        status: 201,
        description: 'The webhook, and this once the secret that signs its deliveries.',
        schema: named('NewWebhook', object({ ...WEBHOOK, secret: SECRET }, ALWAYS)),
      },
      problems: ['refused'],
      handle: async (call) => {
        const { engine, caller, standing, session, body } = asManager(call)
        // Just checked against its fields.
        const { url, types = [] } = parseObject(NEW_WEBHOOK, body) as unknown as NewWebhook
        const models = [...catalog.models.values()]
        const prefixes = parsePrefixes(models, feedOwner(standing).kind, types, caller.scopes)
        await checkTarget(engine, new URL(url))
        return withSecret(session, 'secret', (writer) =>
          createWebhook(writer, { url, types: prefixes }, caller),
        )
      },
    },
    {
      ...common,
      method: 'GET',
      path: '/v1/webhooks',
      operationId: 'listWebhooks',
      summary: 'List webhooks',
      access: 'read',
      primaryOnly: true,
      scopes: ['webhooks:read'],
      query: PAGE,
      success: {
        status: 200,
        description: 'One page.',
        schema: named('WebhookPage', pageOf(named('Webhook', object(WEBHOOK, ALWAYS)))),
      },
      handle: (call) => {
        const { session, query } = asManager(call)
        return pageById(query, (range) => listWebhooks(session, range)).then(json)
      },
    },
    {
      ...common,
      method: 'DELETE',
      path: '/v1/webhooks/{id}',
      operationId: 'deleteWebhook',
      summary: 'Delete a webhook',
      access: 'write',
      scopes: ['webhooks:delete'],
      params: ID_PARAMS,
      success: { status: 204, description: 'No further attempt is begun.' },
      problems: ['not_found'],
      handle: async (call) => {
        const { session, params } = asManager(call)
        await session.write((writer) => deleteWebhook(writer, String(params.id)).then(() => ''))
        return {}
      },
    },
    {
      ...common,
      method: 'GET',
      path: '/v1/webhooks/{id}/deliveries',
      operationId: 'listDeliveries',
      summary: "A webhook's deliveries and their attempts, newest first",
      access: 'read',
      primaryOnly: true,
      scopes: ['webhooks:read'],
      params: ID_PARAMS,
      query: PAGE,
      success: {
        status: 200,
        description: 'One page.',
        schema: named('DeliveryPage', pageOf(DELIVERY)),
      },
      problems: ['not_found'],
      handle: (call) => {
        const { session, params, query } = asManager(call)
        const webhook = String(params.id)
        return pageById(query, (range) => listDeliveries(session, webhook, range)).then(json)
      },
    },
    {
      ...common,
      method: 'POST',
      path: '/v1/webhooks/{id}/deliveries/{delivery}/retry',
      operationId: 'retryDelivery',
      summary: 'Send a delivery again, with the same `webhook-id`',
      access: 'write',
      scopes: ['webhooks:update'],
      params: OF_DELIVERY,
      success: { status: 202, description: 'It is due at once.', schema: DELIVERY },
      problems: ['not_found', 'refused'],
      handle: async (call) => {
        const { engine, session, params } = asManager(call)
        const [webhook, delivery] = [String(params.id), String(params.delivery)]
        const body = await session.write(async (writer) =>
          JSON.stringify(await retryDelivery(writer, engine.clock, webhook, delivery)),
        )
        engine.webhooks?.expectDelivery()
        return { body }
      },
    },
  ]
}

/** The policy would only hide a team's webhooks from its other members. This tells them why. */
function asManager<Session>(call: Call<Session>): Call<Session> {
  const { kind } = feedOwner(call.standing)
  if (kind === 'user' || allTitles(call.standing).includes(titleOf(kind, ADMIN_ROLE))) return call
  throw new Problem('forbidden', "Only a team's admins can manage its webhooks.")
}

/** So that a mistake is told at once. What binds is the check of each connection. */
async function checkTarget({ webhooks }: Engine, url: URL): Promise<void> {
  if (!webhooks)
    throw invalidAt('url', 'is not allowed: webhooks are off until WEBHOOK_TARGETS is set')
  if (url.username || url.password) {
    throw invalidAt('url', 'must hold no user or password. The signature tells who is calling')
  }
  if (!(await webhooks.courier.mayReach(url))) {
    throw invalidAt('url', 'must lead to a host that WEBHOOK_TARGETS allows')
  }
}
