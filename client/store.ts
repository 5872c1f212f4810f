import { parseId } from '../src/id.ts'
import { isObject } from '../src/json.ts'
import type { Page } from '../src/list/options.ts'
import { UNKNOWN_POSITION } from '../src/position.ts'
import { Problem } from '../src/problem.ts'
import { isProblem } from '../src/resource/refusal.ts'
import type { Method } from '../src/route.ts'
import { backOff } from './back-off.ts'
import { withFallback } from './fallback.ts'
import { remoteFiles } from './files.ts'
import { type ReadRequest, toParameters, toQuery, withKey } from './query.ts'
import type { Send } from './transport.ts'

interface Versioned {
  readonly id: string
  readonly version: number
}

type Subject = string | Versioned
type Compute = (record: Versioned) => unknown

interface Options {
  readonly idempotencyKey?: string
}

/** How often `update` works out a patch before it gives up on a record that others keep changing. */
const UPDATE_ATTEMPTS = 10
const LONGEST_PAUSE_MS = 500

/** No replica has reached it, so the primary answers. */
const LATEST = { 'consistency-token': String(UNKNOWN_POSITION) }

export function remoteStore(send: Send, name: string): object {
  const path = `/v1/${name}`
  // Anything but an id could lead to another route: '' to the list, and 'export' to the export.
  const at = (subject: Subject): string =>
    `${path}/${parseId({ name }, isObject(subject) ? subject.id : subject)}`
  const change = async (
    method: Method,
    subject: Subject,
    { action, body, options }: { action?: string; body?: unknown; options?: Options },
  ): Promise<unknown> =>
    send(method, action ? `${at(subject)}/${action}` : at(subject), {
      body,
      headers: {
        'if-match': typeof subject === 'string' ? undefined : `"${subject.version}"`,
        'idempotency-key': options?.idempotencyKey,
      },
    })
  const list = async (options?: ReadRequest): Promise<Page<unknown>> =>
    (await send('GET', path, { query: toQuery(options) })) as Page<unknown>

  /** A client can hold no lock, so it patches the version that it read, and starts over if that is gone. */
  async function updateWith(
    subject: Subject,
    compute: Compute,
    options?: Options,
  ): Promise<unknown> {
    for (let attempt = 1; attempt <= UPDATE_ATTEMPTS; attempt++) {
      if (attempt > 1) await backOff(Math.min(LONGEST_PAUSE_MS, 5 * 2 ** attempt))
      const record = (await send('GET', at(subject), { headers: LATEST })) as Versioned
      const read = { id: record.id, version: record.version }
      if (typeof subject !== 'string' && subject.version !== read.version) {
        throw new Problem('version_mismatch', 'The record has changed since it was read.')
      }
      const body = await compute(record)
      try {
        return await change('PATCH', read, { body, options })
      } catch (error) {
        if (!isProblem(error, 'version_mismatch')) throw error
      }
    }
    throw new Problem(
      'version_mismatch',
      `Others kept changing the record, up to the limit of ${UPDATE_ATTEMPTS} tries. Try again, or make the change in an action, which holds a lock.`,
    )
  }

  const store = {
    ...remoteFiles(send, path),
    async get(subject: Subject, options?: ReadRequest) {
      // `ids.map(store.get)` passes an index.
      const query = toQuery({ include: options?.include, fields: options?.fields })
      if (!isKey(subject)) return send('GET', at(subject), { query })
      return send('GET', `${path}/_key`, { query: withKey(query, subject) })
    },
    list,
    aggregate: async (options?: ReadRequest) =>
      send('GET', `${path}/aggregate`, { query: toQuery(options) }),
    history: async (id: string, options: object = {}) =>
      send('GET', `${at(id)}/history`, { query: toParameters(options) }),
    async *pages(options: ReadRequest = {}) {
      let { cursor, offset } = options
      do {
        const page = await list({ ...options, cursor, offset })
        yield page
        cursor = page.next
        offset = undefined
      } while (cursor !== null)
    },
    create: (body: unknown, options?: Options) =>
      send('POST', path, { body, headers: { 'idempotency-key': options?.idempotencyKey } }),
    upsert: async (body: unknown, options?: Options & { readonly on?: unknown }) =>
      send('POST', `${path}/upsert`, {
        query: toParameters({ on: options?.on }),
        body,
        headers: { 'idempotency-key': options?.idempotencyKey },
      }),
    update: (subject: Subject, body: unknown, options?: Options) =>
      typeof body === 'function'
        ? updateWith(subject, body as Compute, options)
        : change('PATCH', subject, { body, options }),
    delete: (subject: Subject, options?: Options) => change('DELETE', subject, { options }),
  }
  return withFallback(
    store,
    (action) => (record: Subject, body: unknown, options?: Options) =>
      change('POST', record, { action, body, options }),
  )
}

function isKey(subject: unknown): subject is object {
  return isObject(subject) && !('id' in subject) && Object.keys(subject).length > 0
}
