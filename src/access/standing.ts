// Who a session acts for, and so whose records it reaches.
import type { TeamId, UserId } from '../id.ts'
import { Problem, invalidAt } from '../problem.ts'
import { SERVICE_ID } from './principals.ts'
import type { OwnerKind, Ruled, RuledKind } from './rule.ts'

/** The user of a request that has none, or none yet. No policy matches it. */
export const NOBODY = '' as UserId

/**
 * Something that a caller is, among one owner's records: `team.anyone`, `team.members`,
 * `team.finance`, `service.staff`, or `team.<their id>`. `typestate.titles_of` works them out.
 */
export type Title = `${RuledKind}.${string}`

export function titleOf(owner: RuledKind, who: string): Title {
  return `${owner}.${who}`
}

export interface Standing {
  /** Whom events name, and whose share of the instance is used. All visitors have the same. */
  readonly actor: UserId
  /** Whom rules mean by a user, and whose own records are in reach. */
  readonly user: UserId
  /** The team that was named. The service's own has the service's id. */
  readonly team?: TeamId | undefined
  /** As they were at most a moment ago. None where no resource is shared. */
  readonly titles?: readonly Title[] | undefined
  /** Those that the surrounding app vouches for, and that PostgreSQL could not know of. */
  readonly vouched?: readonly Title[] | undefined
  /** The service owns no records, so roles in its team cannot matter. */
  readonly ignoresService?: boolean | undefined
  /** Its token is for that team alone. */
  readonly confined?: boolean | undefined
  /** Every rule admits it. */
  readonly isService?: true | undefined
  /** The policies let it by, and its statements must hold the rules themselves. */
  readonly pastPolicies?: true | undefined
}

export interface Owner {
  readonly kind: OwnerKind
  readonly id: string
}

export const THE_SERVICE: Owner = { kind: 'service', id: SERVICE_ID }

/** A user by themselves has their own records in reach, and no others. */
export function standingOf(who: UserId | Standing): Standing {
  return typeof who === 'string' ? { actor: who, user: who } : who
}

export function isVisitor({ user, isService }: Standing): boolean {
  return user === NOBODY && !isService
}

/** Whether it is outside the team that it named. */
export function isStranger({ isService, titles }: Standing): boolean {
  return !titles?.includes(isService ? 'team.anyone' : 'team.members')
}

/** Whose records of a resource a session means, or the refusal if it may have none of them. */
export function ownerFor(
  standing: Standing,
  model: Pick<Ruled, 'access'> & { readonly name: string },
  isOpen: boolean,
): Owner {
  const { user, team, confined } = standing
  const { ownedBy } = model.access
  if (reachesNone(standing, model, isOpen)) {
    throw team && !isVisitor(standing) ? noSuchTeam(team) : signInFirst()
  }
  let owner: Owner = THE_SERVICE
  if (team && ownedBy.includes('team')) owner = { kind: 'team', id: team }
  else if (ownedBy.includes('user') && user !== NOBODY) owner = { kind: 'user', id: user }
  else if (ownedBy.includes('team')) {
    throw invalidAt('Team', `must name the team whose ${model.name} you mean`)
  } else if (ownedBy.includes('user')) {
    throw invalidAt('owner', `must name the user whose ${model.name} the service means`)
  }
  if (confined && owner.id !== team) {
    throw new Problem(
      'forbidden',
      `This token is for one team alone, and not for these ${model.name}.`,
    )
  }
  return owner
}

/** Whether `ownerFor` would turn a session away for who it is, and not for what it left out. */
export function reachesNone(
  standing: Standing,
  { access: { ownedBy } }: Pick<Ruled, 'access'>,
  isOpen: boolean,
): boolean {
  const { team } = standing
  if (isVisitor(standing) && !(isOpen && (team || !ownedBy.includes('user')))) return true
  const isOutside = team !== undefined && ownedBy.includes('team') && isStranger(standing)
  return isOutside && (!isOpen || standing.isService === true)
}

/** The service's authority over one owner's records and its own, as guards and hooks hold it. */
export function asTheService({ actor, titles }: Standing, { kind, id }: Owner): Standing {
  return {
    actor,
    user: kind === 'user' ? (id as UserId) : NOBODY,
    team: kind === 'team' ? (id as TeamId) : undefined,
    titles: titles && ['team.anyone'], // The team of a record exists.
    isService: true,
  }
}

/** For a lock, which PostgreSQL gives only to those who may update the row. */
export function pastPolicies(standing: Standing): Standing {
  return standing.titles && !standing.isService ? { ...standing, pastPolicies: true } : standing
}

export function noSuchTeam(team: string): Problem {
  return new Problem('not_found', `You are in no team with the id ${team}.`)
}

export function signInFirst(): Problem {
  return new Problem('unauthenticated', 'This is not open to visitors. Sign in first.')
}
