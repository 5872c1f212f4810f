import type { FeedOf, InTeam, Reach, Unreached, WhoIs } from '../src/access/caller-types.ts'
import type { Service, Visitor } from '../src/access/principals.ts'
import type { Teams } from '../src/access/team-types.ts'
import type { ForVisitors, OpenStates, Opened } from '../src/access/visitor-types.ts'
import type { EventOf, Feed } from '../src/events/event.ts'
import { type IdOf, type TeamId, type UserId, parseId } from '../src/id.ts'
import { isObject } from '../src/json.ts'
import type { ListOptions, Page } from '../src/list/options.ts'
import type { ListRequest } from '../src/list/plan.ts'
import type {
  AccessOf,
  AnyResource,
  Create,
  Read,
  ReadIn,
  Resources,
  Update,
} from '../src/resource/record.ts'
import type { Target, WithCallersActions } from '../src/resource/store.ts'
import type { Method } from '../src/route.ts'
import type { IfAnyOpen, IfTeamsExist, NotForVisitors } from './caller.ts'
import { remoteFeed } from './feed.ts'
import { toParameters, toPath, toQuery } from './query.ts'
import { remoteTeams } from './teams.ts'
import { type ConnectOptions, type Send, transport } from './transport.ts'

export type { ConnectOptions }

/** What any write takes. */
export interface PostOptions {
  /** Makes a retry safe: a repeat with the same key gets the first answer. */
  readonly idempotencyKey?: string
}

export interface RemoteReadStore<R extends AnyResource> {
  readonly get: (id: IdOf<R['name']>) => Promise<Read<R>>
  readonly list: (options?: ListOptions<R>) => Promise<Page<Read<R>>>
  /** Each page in turn. */
  readonly pages: (options?: ListOptions<R>) => AsyncIterable<Page<Read<R>>>
}

export interface RemoteStore<R extends AnyResource> extends RemoteReadStore<R> {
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
  readonly delete: ((
    target: Target<R['name']> & AccessOf<R>['deletable'],
    options?: PostOptions,
  ) => Promise<void>) &
    ((target: Target<R['name']> & AccessOf<R>['deletable']) => Promise<void>)
}

/** For one who may be a user or a visitor, it is either's store. */
type Store<R extends AnyResource, All extends Resources, As, Who = WhoIs<As>> = Who extends Visitor
  ? ForVisitors<
      R,
      OpenStates<R, All[number]>,
      As,
      RemoteReadStore<Opened<R, OpenStates<R, All[number]>>>
    >
  : [AccessOf<R>['ownedBy'] & Reach<As>] extends [never]
    ? Unreached<AccessOf<R>['ownedBy']>
    : WithCallersActions<R, RemoteStore<R>, [options?: PostOptions]>

/** `As` is as for a `Transaction`: `InTeam`, `Visitor`, `InTeam<Visitor>` or `InTeam<UserId, Service>`. */
export type Client<All extends Resources, As = UserId> = {
  readonly [R in All[number] as R['name']]: Store<R, All, As>
} & Routes &
  (Visitor extends WhoIs<As>
    ? NotForVisitors
    : { readonly events: Feed<All, FeedOf<As>> } & IfTeamsExist<
        All,
        { readonly teams: Teams },
        unknown
      >)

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
export function createClient<All extends Resources>(
  options: IfAnyOpen<All, ConnectOptions & { readonly token?: undefined; readonly team: TeamId }>,
): Client<All, InTeam<Visitor>>
export function createClient<All extends Resources>(
  options: IfAnyOpen<All, ConnectOptions & { readonly token?: undefined }>,
): Client<All, Visitor>
export function createClient<All extends Resources>(
  options: IfTeamsExist<All, ConnectOptions & { readonly team: TeamId }>,
): Client<All, InTeam>
export function createClient<All extends Resources>(
  options: IfTeamsExist<All, ConnectOptions & { readonly team: Service }>,
): Client<All, InTeam<UserId, Service>>
export function createClient<All extends Resources>(options: ConnectOptions): Client<All>
export function createClient(options: ConnectOptions): object {
  const send = transport(options)
  const routes: Routes = {
    request: async (method, path, { params = {}, query = {}, body, idempotencyKey } = {}) =>
      send(method, toPath(path, params), {
        query: toParameters(query),
        body,
        headers: { 'idempotency-key': idempotencyKey },
      }),
  }
  return withFallback(
    { ...routes, events: remoteFeed(send), teams: remoteTeams(send) },
    (resource) => remoteStore(send, resource),
  )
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
