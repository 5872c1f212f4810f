export { createClient } from './client.ts'
export type { Client, ConnectOptions } from './client.ts'
export { isProblem, isRefusal } from './problems.ts'
export { matchEvent } from '../src/events/match.ts'
export type { EventOf } from '../src/events/event.ts'
export type { Id } from '../src/id.ts'
export type { Create, Read, Update } from '../src/resource/record.ts'

// For generated SDKs
export type { Described, Field } from './described.ts'
