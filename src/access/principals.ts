// The two callers who are not users. Each is an object, so that no text from outside can pass for one.
import type { TeamId, UserId } from '../id.ts'

export interface Service {
  readonly is: 'service'
  /** The `actor` of its events, and the `owner` of its records. */
  readonly id: UserId
}

export interface Visitor {
  readonly is: 'visitor'
}

/** Stored data holds this id, so it is for good. */
export const SERVICE_ID = '00000000-0000-8000-8000-000000000001' as UserId

/** The service's own team has its id. */
export const SERVICE_TEAM = SERVICE_ID as string as TeamId

/** All visitors share it, and with it one user's share of the instance. It is never stored. */
export const VISITOR_ID = 'visitor' as UserId

/** The service itself, which every rule admits. */
export const service: Service = Object.freeze({ is: 'service', id: SERVICE_ID })

/** Someone who has not signed in, and reads only what is open to `'anyone'`. */
export const visitor: Visitor = Object.freeze({ is: 'visitor' })
