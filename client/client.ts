import type { EventOf, Feed } from '../src/events/event.ts'
import { type IdOf, parseId } from '../src/id.ts'
import { isObject } from '../src/json.ts'
import type { ListOptions, Page } from '../src/list/options.ts'
import type { ListRequest } from '../src/list/plan.ts'
import type {
  ActionsOf,
  AnyResource,
  Create,
  Read,
  ReadIn,
  Resources,
  Update,
} from '../src/resource/record.ts'
import type { Target, WithActions } from '../src/resource/store.ts'
import type { Method } from '../src/route.ts'
import { remoteFeed } from './feed.ts'
import { toParameters, toPath, toQuery } from './query.ts'
import { type ConnectOptions, type Send, transport } from './transport.ts'

export type { ConnectOptions }

/** What any write takes. */
export interface PostOptions {
  /** Makes a retry safe: a repeat with the same key gets the first answer. */
  readonly idempotencyKey?: string
}

export interface RemoteStore<R extends AnyResource> {
  readonly get: (id: IdOf<R['name']>) => Promise<Read<R>>
  readonly list: (options?: ListOptions<R>) => Promise<Page<Read<R>>>
  /** Each page in turn. */
  readonly pages: (options?: ListOptions<R>) => AsyncIterable<Page<Read<R>>>
  readonly history: (
    id: IdOf<R['name']>,
    options?: Pick<ListOptions<R>, 'limit' | 'cursor'>,
  ) => Promise<Page<EventOf<R>>>
  readonly create: (
    body: Create<R>,
    options?: PostOptions,
  ) => Promise<ReadIn<R, R['~types']['initial']>>
  readonly update: (
    target: Target<R['name']>,
    patch: Update<R>,
    options?: PostOptions,
  ) => Promise<Read<R>>
  // Two signatures, so that `ids.map(store.delete)` compiles though `map` passes an index too.
  readonly delete: ((target: Target<R['name']>, options?: PostOptions) => Promise<void>) &
    ((target: Target<R['name']>) => Promise<void>)
}

export type Client<All extends Resources> = {
  readonly [R in All[number] as R['name']]: WithActions<
    R,
    keyof ActionsOf<R>,
    RemoteStore<R>,
    [options?: PostOptions]
  >
} & Routes & { readonly events: Feed<All> }

export interface RequestParts extends PostOptions {
  readonly params?: object
  readonly query?: object
  /** Sent as JSON. A `Blob` is sent as it is, for an import. */
  readonly body?: unknown
}

export interface Routes {
  /** Any other route, such as `/v1/batch` or one of your own. `{name}` in the path comes from `params`. */
  readonly request: (method: Method, path: string, parts?: RequestParts) => Promise<unknown>
}

/**
 * A client typed by `typeof resources`. Only the type is needed, so the definitions and their
 * business rules stay out of a browser's bundle.
 */
export function createClient<All extends Resources>(options: ConnectOptions): Client<All> {
  const send = transport(options)
  const routes: Routes = {
    request: async (method, path, { params = {}, query = {}, body, idempotencyKey } = {}) =>
      send(method, toPath(path, params), {
        query: toParameters(query),
        body,
        headers: { 'idempotency-key': idempotencyKey },
      }),
  }
  return withFallback({ ...routes, events: remoteFeed(send) }, (resource) =>
    remoteStore(send, resource),
  ) as Client<All>
}

type Subject = string | { readonly id: string; readonly version: number }

function remoteStore(send: Send, name: string): object {
  const path = `/v1/${name}`
  // Anything but an id could lead to another route: '' to the list, and 'export' to the export.
  const at = (subject: Subject): string =>
    `${path}/${parseId({ name }, isObject(subject) ? subject.id : subject)}`
  const change = async (
    method: Method,
    subject: Subject,
    { action, body, options }: { action?: string; body?: unknown; options?: PostOptions },
  ): Promise<unknown> =>
    send(method, action ? `${at(subject)}/${action}` : at(subject), {
      body,
      headers: {
        'if-match': typeof subject === 'string' ? undefined : `"${subject.version}"`,
        'idempotency-key': options?.idempotencyKey,
      },
    })
  const list = async (options?: ListRequest): Promise<Page<unknown>> =>
    (await send('GET', path, { query: toQuery(options) })) as Page<unknown>
  const store = {
    get: async (id: string) => send('GET', at(id)),
    list,
    history: async (id: string, options: object = {}) =>
      send('GET', `${at(id)}/history`, { query: toParameters(options) }),
    async *pages(options: ListRequest = {}) {
      let { cursor } = options
      do {
        const page = await list({ ...options, cursor })
        yield page
        cursor = page.next
      } while (cursor !== null)
    },
    create: (body: unknown, options?: PostOptions) =>
      send('POST', path, { body, headers: { 'idempotency-key': options?.idempotencyKey } }),
    update: (subject: Subject, body: unknown, options?: PostOptions) =>
      change('PATCH', subject, { body, options }),
    delete: (subject: Subject, options?: PostOptions) => change('DELETE', subject, { options }),
  }
  return withFallback(
    store,
    (action) => (record: Subject, body: unknown, options?: PostOptions) =>
      change('POST', record, { action, body, options }),
  )
}

/** Resources and actions are known only by their types, so each is made when it is named. */
function withFallback(known: object, make: (name: string) => unknown): object {
  return new Proxy(known, {
    get: (target, name): unknown =>
      // `then` and `toJSON` are asked for by await and JSON.stringify, not by the caller.
      typeof name === 'symbol' || name in target || name === 'then' || name === 'toJSON'
        ? Reflect.get(target, name)
        : make(name),
  })
}
