// Defining resources
export { defineResource } from './src/resource/define.ts'
export { Type, createOnly, creator, ref, serverSet, writeOnly } from './src/schema/type.ts'
export { can, provided } from './src/capability.ts'
export { defineRoute, recordOf } from './src/route.ts'
export type { AnyResource } from './src/resource/record.ts'
export type { Route } from './src/route.ts'

// Access
export { defineRoles } from './src/access/roles.ts'
export { service, visitor } from './src/access/principals.ts'
export type { ForOwner, InTeam } from './src/access/caller-types.ts'
export type { Service, Visitor } from './src/access/principals.ts'
export type { Member, Team } from './src/access/team-types.ts'

// Records and ids
export { parseId, teams, users } from './src/id.ts'
export type { Id, TeamId, UserId } from './src/id.ts'
export type { Create, Read, Update } from './src/resource/record.ts'
export type { ListOptions, ListQuery, Page } from './src/list/options.ts'
export type { Among } from './src/list/relation-types.ts'
export type { Where } from './src/list/where-types.ts'

// Transactions
export { openDatabase } from './db/database.ts'
export { Problem } from './src/problem.ts'
export { isProblem, isRefusal } from './src/resource/refusal.ts'
export type { Can } from './src/capability.ts'
export type { ReadOnly, ReadWrite } from './src/mode.ts'
export type { Database, Transaction } from './src/transaction.ts'

// Events
export { eventTypes } from './src/events/event.ts'
export { matchEvent } from './src/events/match.ts'
export type { EventOf } from './src/events/event.ts'

// Time and effects
export { createClock } from './src/jobs/clock.ts'
export type { Job, Jobs } from './src/jobs/admin-types.ts'
export type { Clock } from './src/jobs/clock.ts'
