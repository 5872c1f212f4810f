import type { FeedOf, InTeam, Reach, Unreached, WhoIs } from '../src/access/caller-types.ts'
import type { Service, Visitor } from '../src/access/principals.ts'
import type { OpenTo, SeenBy } from '../src/access/sight-types.ts'
import type { Teams } from '../src/access/team-types.ts'
import type { AtLeast, ForVisitors, OpenStates, ShownTo } from '../src/access/visitor-types.ts'
import type { EventOf, Feed } from '../src/events/event.ts'
import type { IdOf, TeamId, UserId } from '../src/id.ts'
import type { ListOptions, Page } from '../src/list/options.ts'
import type { Alone, Sight } from '../src/list/relation-types.ts'
import type { KeyName } from '../src/resource/key-types.ts'
import type { Given, Reads, Sighted } from '../src/resource/reads.ts'
import type {
  AccessOf,
  AnyResource,
  Create,
  Read,
  ReadIn,
  Resources,
} from '../src/resource/record.ts'
import type {
  Aggregating,
  Patching,
  Target,
  Unseen,
  WithCallersActions,
} from '../src/resource/store.ts'
import type { Method } from '../src/route.ts'
import type { Webhooks } from '../src/webhooks/webhook.ts'
import type { Dispensable } from '../src/type-logic.ts'
import type { Batch } from './batch-types.ts'
import type { IfAnyOpen, IfTeamsExist, NotForVisitors } from './caller.ts'
import { withFallback } from './fallback.ts'
import { remoteFeed } from './feed.ts'
import type { RemoteFiles } from './file-types.ts'
import { toParameters, toPath } from './query.ts'
import { remoteStore } from './store.ts'
import { remoteTeams } from './teams.ts'
import { type ConnectOptions, transport } from './transport.ts'
import { remoteWebhooks } from './webhooks.ts'

export type { ConnectOptions }

/** What any write takes. */
export interface PostOptions {
  /** Makes a retry safe: a repeat with the same key gets the first answer. */
  readonly idempotencyKey?: string
}

export interface RemoteReadStore<R extends AnyResource, V extends Sight = Alone>
  extends Sighted<V>, Dispensable<Aggregating<R>> {
  /** By id or by a unique key. */
  readonly get: Reads<R>['get']
  readonly list: Reads<R>['list']
  /** Each page in turn. `offset` says where the first begins. */
  readonly pages: Reads<R>['pages']
}

interface RemoteUpserting<R extends AnyResource> {
  /** Creates the record, or patches the one that has the same values in the unique key `on`. */
  readonly upsert: (
    body: Create<R>,
    options: PostOptions & { readonly on: KeyName<R> },
  ) => Promise<Read<R>>
}

export interface RemoteStore<R extends AnyResource, V extends Sight = Alone>
  extends
    RemoteReadStore<R, V>,
    Dispensable<RemoteUpserting<R>>,
    Dispensable<RemoteFiles<R, V, PostOptions>> {
  readonly history: (
    id: IdOf<R['name']>,
    options?: Pick<ListOptions<R>, 'limit' | 'cursor'>,
  ) => Promise<Page<EventOf<R>>>
  readonly create: (
    body: Create<R>,
    options?: PostOptions,
  ) => Promise<ReadIn<R, R['~types']['initial']>>
  /** A function is called again with the newer record, if another write comes between. */
  readonly update: <Patch extends Given = Unseen>(
    target: Target<R['name']>,
    patch: Patching<R, Patch>,
    options?: PostOptions,
  ) => Promise<Read<R>>
  // Two signatures, so that `ids.map(store.delete)` compiles though `map` passes an index too.
  readonly delete: ((
    target: Target<R['name']> & AccessOf<R>['deletable'],
    options?: PostOptions,
  ) => Promise<void>) &
    ((target: Target<R['name']> & AccessOf<R>['deletable']) => Promise<void>)
}

type Store<
  R extends AnyResource,
  All extends Resources,
  As,
  Who = AtLeast<WhoIs<As>>,
> = Who extends Visitor
  ? ForVisitors<
      R,
      OpenStates<R, All[number]>,
      As,
      RemoteReadStore<ShownTo<As, R, OpenStates<R, All[number]>>, OpenTo<As, All>>
    >
  : [AccessOf<R>['ownedBy'] & Reach<As>] extends [never]
    ? Unreached<AccessOf<R>['ownedBy']>
    : WithCallersActions<R, RemoteStore<R, SeenBy<As, All>>, [options?: PostOptions]>

/** `As` is as for a `Transaction`: `InTeam`, `Visitor`, `InTeam<Visitor>` or `InTeam<UserId, Service>`. */
export type Client<All extends Resources, As = UserId> = {
  readonly [R in All[number] as R['name']]: Store<R, All, As>
} & Routes &
  (Visitor extends WhoIs<As>
    ? NotForVisitors
    : {
        readonly events: Feed<All, FeedOf<As>>
        readonly webhooks: Webhooks
        readonly batch: Batch<SeenBy<As, All>['resources'], PostOptions>
      } & IfTeamsExist<All, { readonly teams: Teams }, unknown>)

export interface RequestParts extends PostOptions {
  readonly params?: object
  readonly query?: object
  /** Sent as JSON. A `Blob` is sent as it is. */
  readonly body?: unknown
}

export interface Routes {
  /** Any other route, such as one of your own. `{name}` in the path comes from `params`. */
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
  const batch = async (operations: unknown, options?: PostOptions): Promise<unknown[]> => {
    const parts = { body: { operations }, idempotencyKey: options?.idempotencyKey }
    return ((await routes.request('POST', '/v1/batch', parts)) as { results: unknown[] }).results
  }
  return withFallback(
    {
      ...routes,
      batch,
      events: remoteFeed(send),
      teams: remoteTeams(send),
      webhooks: remoteWebhooks(send),
    },
    (resource) => remoteStore(send, resource),
  )
}
