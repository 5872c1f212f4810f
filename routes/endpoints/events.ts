import type { ReadSession } from '../../db/connection/session.ts'
import {
  type EventPage,
  type FeedRequest,
  checkTypes,
  parseEventId,
  readFeed,
  readHistory,
} from '../../db/feed/read.ts'
import type { OwnerKind } from '../../src/access/rule.ts'
import { covers } from '../../src/capability.ts'
import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import { allTypesOf, filterTypes } from '../../src/events/types.ts'
import { Problem } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import { describeFields } from '../../src/schema/field.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { Type } from '../../src/schema/type.ts'
import type { Answer, Call, Endpoint } from '../endpoint.ts'
import { recordSchema } from '../openapi/record-schemas.ts'
import { named, object, pageOf } from '../openapi/schemas.ts'
import { prefers } from '../request/accept.ts'
import { PAGING } from './list.ts'
import { ID_PARAMS } from './write-answer.ts'

const EVENT_STREAM = 'text/event-stream'
/** With a token trusted for 1.5 s, this ends a revoked token's streams within 2 s. */
const RECHECK_MS = 250
/** Small, since a stream holds its page for as long as the client takes over it. */
const STREAM_PAGE = { limit: 200, budget: 256 * 1024 }
const VARY = { vary: 'Accept' }

const VERSIONS =
  'you see the versions that you could have read, for as long as you can read the record.'
const HISTORY: Record<OwnerKind, string> = {
  user: 'The owner sees them all, even after a delete. An assignee sees those of the current assignment.',
  team: `Of a team's record, ${VERSIONS}`,
  service: `Of the service's record, ${VERSIONS}`,
}

function eventSchema(model: Model): JsonSchema {
  const id = { type: 'string', format: 'uuid' } as const
  return named(
    `${model.singular}Event`,
    object({
      id: { type: 'string', description: 'Also a cursor.', examples: ['42'] },
      type: {
        type: 'string',
        enum: allTypesOf(model),
        description: 'An old event may name an action that has since been renamed or removed.',
      },
      recordId: id,
      actor: id,
      at: { type: 'string', format: 'date-time' },
      record: recordSchema(model),
    }),
  )
}

function page({ events }: EventPage, next: string | null): Answer {
  return {
    body: `{"items":[${events.map(({ json }) => json).join()}],"next":${JSON.stringify(next)}}`,
  }
}

const optionalText = (value: unknown): string | undefined =>
  typeof value === 'string' && value ? value : undefined

export function historyEndpoint(model: Model): Endpoint {
  const { name, singular } = model
  return {
    method: 'GET',
    path: `/v1/${name}/{id}/history`,
    tag: name,
    operationId: `get${singular}History`,
    summary: `The events of one ${singular}, oldest first`,
    description: model.access.ownedBy.map((kind) => HISTORY[kind]).join(' '),
    access: 'read',
    scopes: [`${name}:read`],
    params: ID_PARAMS,
    query: describeFields(PAGING, name),
    success: {
      status: 200,
      description: 'One page.',
      schema: named(`${singular}History`, pageOf(eventSchema(model))),
    },
    problems: ['not_found'],
    handle: async ({ engine, session, params, query }) => {
      const range = {
        after: parseEventId('cursor', optionalText(query.cursor)),
        limit: Number(query.limit),
      }
      const found = await readHistory(session, engine.table(model), String(params.id), range)
      return page(found, found.more ? String(found.events.at(-1)?.id) : null)
    },
  }
}

export function feedEndpoint(catalog: Catalog): Endpoint {
  const { models } = catalog
  const isShared = sharesRecords(catalog)
  const whose = isShared ? " It is your own feed, or with `Team` that team's or the service's." : ''
  const items = { type: 'array', items: { anyOf: [...models.values()].map(eventSchema) } }
  const controls = {
    after: Type.Optional(
      Type.String({ description: 'A cursor. Without it, from the oldest kept event.' }),
    ),
    type: Type.Optional(
      Type.String({ description: 'The start of a type: `tasks`, `tasks.action`.' }),
    ),
    limit: PAGING.limit,
  }
  return {
    method: 'GET',
    path: '/v1/events',
    tag: 'events',
    operationId: 'listEvents',
    summary: 'Changes to the records that you can read, in order',
    description: `With \`Accept: ${EVENT_STREAM}\` it is a live stream. A token sees the events of the resources that it may read.${whose}`,
    access: 'read',
    primaryOnly: true,
    scopes: [],
    query: describeFields(controls, 'events'),
    headers: ['Last-Event-ID', 'Team'],
    success: {
      status: 200,
      description: 'One page, or a stream.',
      schema: named(
        'FeedPage',
        object({
          items,
          next: { type: 'string', description: 'Always the cursor to go on from.' },
        }),
      ),
      alternatives: [EVENT_STREAM],
    },
    problems: ['forbidden', 'cursor_expired', ...(isShared ? (['not_found'] as const) : [])],
    handle: async (call) => {
      const { engine, caller, session, query, headers } = call
      const wanted = filterTypes([...models.values()], optionalText(query.type))
      const readable = [...wanted.starts].filter(([name]) => covers(caller.scopes, `${name}:read`))
      if (!readable.length) {
        const [name] = wanted.starts.keys()
        throw new Problem('forbidden', `This needs a token with a scope such as ${name}:read.`)
      }
      const types = { ...wanted, starts: new Map(readable) }
      // A browser that reconnects repeats its first URL, so the header is the later of the two.
      const after =
        parseEventId('Last-Event-ID', optionalText(headers['last-event-id'])) ??
        parseEventId('after', optionalText(query.after))
      await checkTypes(engine, session, types)
      if (!prefers(headers.accept, EVENT_STREAM, 'application/json')) {
        const found = await readFeed(engine, session, { after, types, limit: Number(query.limit) })
        return { ...page(found, found.next), headers: VARY }
      }
      return {
        // The last asks nginx not to hold events back.
        headers: {
          ...VARY,
          'content-type': EVENT_STREAM,
          'cache-control': 'no-store',
          'x-accel-buffering': 'no',
        },
        body: frames(call, { after, types, ...STREAM_PAGE }),
      }
    },
  }
}

async function* frames(
  { engine, caller, session, occupy }: Call<ReadSession>,
  request: FeedRequest,
): AsyncGenerator<string> {
  const revoked = new AbortController()
  const signal = AbortSignal.any([occupy('event streams'), revoked.signal])
  const recheck = async (): Promise<unknown> => caller.recheck?.().catch(() => revoked.abort())
  const timer = setInterval(() => void recheck(), RECHECK_MS)
  let hasBegun = false
  try {
    for await (const { events, next } of engine.followers.follow(session, request, signal)) {
      await recheck()
      if (signal.aborted) return
      // Taken out of the page, which this and `follow` both keep for as long as they wait for news.
      yield framesOf(events.splice(0), next)
      hasBegun = true
    }
  } catch (error) {
    // PostgreSQL can know of a lost membership before `recheck` does.
    if (!(hasBegun && error instanceof Problem && error.code === 'not_found')) throw error
  } finally {
    clearInterval(timer)
  }
}

function framesOf(events: EventPage['events'], next: string): string {
  // No `event:` line, so that a browser's `onmessage` gets them all.
  const text = events.map(({ id, json }) => `id: ${id}\ndata: ${json}\n\n`).join('')
  // A heartbeat keeps proxies awake, and moves the cursor past what the filter has left out.
  return text || `id: ${next}\n:\n\n`
}
