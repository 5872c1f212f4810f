export { createClient } from './client.ts'
export type { BatchOperation } from './batch-types.ts'
export type { Client, ConnectOptions } from './client.ts'
export type { ImportReport } from './file-types.ts'

// The same as the main entry point's, which a browser cannot import
export { matchEvent } from '../src/events/match.ts'
export { service } from '../src/access/principals.ts'
export { parseId, teams, users } from '../src/id.ts'
export { isProblem, isRefusal } from '../src/resource/refusal.ts'
export type { InTeam } from '../src/access/caller-types.ts'
export type { Service, Visitor } from '../src/access/principals.ts'
export type { Member, Team } from '../src/access/team-types.ts'
export type { EventOf } from '../src/events/event.ts'
export type { Id, TeamId, UserId } from '../src/id.ts'
export type { ListOptions, ListQuery, Page } from '../src/list/options.ts'
export type { Among } from '../src/list/relation-types.ts'
export type { Where } from '../src/list/where-types.ts'
export type { Create, Read, Update } from '../src/resource/record.ts'
export type { Delivery, Webhook } from '../src/webhooks/webhook.ts'

// For generated SDKs
export type { SdkAccess, SdkClient, SdkField, SdkOptions, SdkResource } from './sdk.ts'
