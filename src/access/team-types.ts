// How teams and users are managed. The database and the client offer the same methods for teams.
import type { TeamId, UserId } from '../id.ts'
import type { Service } from './principals.ts'

export interface Team {
  readonly id: TeamId
  readonly name: string
  /** The roles that whoever asked has in it. */
  readonly roles: string[]
}

export interface Member {
  readonly id: UserId
  readonly name: string
  readonly roles: string[]
}

export interface Paging {
  readonly limit?: number
  /** The `next` of the page before. */
  readonly cursor?: string | null
}

export interface Paged<T> {
  readonly items: T[]
  readonly next: string | null
}

export interface ReadOnlyTeams {
  /** The caller's teams. For the service, every team. */
  readonly list: (page?: Paging) => Promise<Paged<Team>>
  /** `service` names the service's own team, whose members only its admins may list. */
  readonly members: (team: TeamId | Service, page?: Paging) => Promise<Paged<Member>>
}

export interface NewTeam {
  readonly name: string
}

/** The service is nobody's fellow member, so it says who is to manage the team. */
export interface NewTeamWithAdmin extends NewTeam {
  readonly admin: UserId
}

/** All but `create`, and leaving a team, are for the team's admins. */
export interface Teams<New = NewTeam> extends ReadOnlyTeams {
  /** Whoever creates a team is its admin. */
  readonly create: (team: New) => Promise<Team>
  readonly update: (team: TeamId, patch: NewTeam) => Promise<Team>
  /** Throws `still_referenced` while the team has records. */
  readonly delete: (team: TeamId) => Promise<void>
  /** Adds a member, or replaces their roles. */
  readonly setMember: (
    team: TeamId | Service,
    user: UserId,
    membership: { readonly roles: readonly string[] },
  ) => Promise<Member>
  /** Throws `refused` for the last admin. */
  readonly removeMember: (team: TeamId | Service, user: UserId) => Promise<void>
}

export interface UserAdministration {
  /** Ends the user's tokens, JWTs and streams. Their records stay. */
  readonly disableUser: (user: UserId) => Promise<void>
  readonly enableUser: (user: UserId) => Promise<void>
  /** Deletes the user's own records, events and keys. Those of teams and of the service stay. */
  readonly eraseUser: (user: UserId) => Promise<void>
}
