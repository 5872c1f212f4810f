import type { EventOf, Feed } from '../src/events/event.ts'
import type { IdOf } from '../src/id.ts'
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
import { toParameters, toQuery } from './query.ts'
import { type ConnectOptions, type Outgoing, type Send, transport } from './transport.ts'

export type { ConnectOptions }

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
  readonly update: (target: Target<R['name']>, patch: Update<R>) => Promise<Read<R>>
  readonly delete: (target: Target<R['name']>) => Promise<void>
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
    request: (method, path, { params = {}, query = {}, body, idempotencyKey } = {}) => {
      const filled = path.replace(/\{(\w+)\}/g, (_, name: string) =>
        encodeURIComponent(String(Reflect.get(params, name))),
      )
      return send(method, filled, {
        query: toParameters(query),
        body,
        headers: { 'idempotency-key': idempotencyKey },
      })
    },
  }
  return withFallback({ ...routes, events: remoteFeed(send) }, (resource) =>
    remoteStore(send, `/v1/${resource}`),
  ) as Client<All>
}

type Subject = string | { readonly id: string; readonly version: number }

function remoteStore(send: Send, path: string): object {
  const at = (subject: Subject): string =>
    `${path}/${encodeURIComponent(typeof subject === 'string' ? subject : subject.id)}`
  const ifMatch = (subject: Subject): Outgoing['headers'] =>
    typeof subject === 'string' ? {} : { 'if-match': `"${subject.version}"` }
  const post = (
    to: string,
    body: unknown,
    options?: PostOptions,
    headers?: Outgoing['headers'],
  ): Promise<unknown> =>
    send('POST', to, { body, headers: { ...headers, 'idempotency-key': options?.idempotencyKey } })
  const list = (options?: ListRequest): Promise<Page<unknown>> =>
    send('GET', path, { query: toQuery(options) }) as Promise<Page<unknown>>
  const store = {
    get: (id: string) => send('GET', at(id)),
    list,
    history: (id: string, options: object = {}) =>
      send('GET', `${at(id)}/history`, { query: toParameters(options) }),
    async *pages(options: ListRequest = {}) {
      let { cursor } = options
      do {
        const page = await list({ ...options, cursor })
        yield page
        cursor = page.next
      } while (cursor !== null)
    },
    create: (body: unknown, options?: PostOptions) => post(path, body, options),
    update: (subject: Subject, body: unknown) =>
      send('PATCH', at(subject), { body, headers: ifMatch(subject) }),
    delete: (subject: Subject) => send('DELETE', at(subject), { headers: ifMatch(subject) }),
  }
  return withFallback(
    store,
    (action) => (record: Subject, body: unknown, options?: PostOptions) =>
      post(`${at(record)}/${action}`, body, options, ifMatch(record)),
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
