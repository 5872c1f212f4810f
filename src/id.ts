import { invalidAt } from './problem.ts'

declare const brand: unique symbol

/** A UUID that the compiler knows to identify one of `Name`. */
export type IdOf<Name extends string> = string & { readonly [brand]: Name }

/** Whatever has ids: a resource, or `users`. */
export interface Named<Name extends string = string> {
  readonly name: Name
}

export type Id<R extends Named> = IdOf<R['name']>
export type UserId = IdOf<'users'>
export type TeamId = IdOf<'teams'>

/** Stands for the service's users in `ref(users)` and `parseId(users, text)`. */
export const users: Named<'users'> = { name: 'users' }

/** Stands for teams in `parseId(teams, text)`. */
export const teams: Named<'teams'> = { name: 'teams' }

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i

export function isUuid(text: unknown): text is string {
  return typeof text === 'string' && UUID.test(text)
}

/** The one way from text to an id. Throws an `invalid_request` problem for anything else. */
export function parseId<R extends Named>(resource: R, text: unknown): Id<R> {
  if (!isUuid(text)) throw invalidAt('id', `must be the id of one of ${resource.name}: a UUID`)
  return text.toLowerCase() as Id<R> // The brand is earned by the check above.
}
