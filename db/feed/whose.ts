// Whose feed a session means.
import { SERVICE_ID } from '../../src/access/principals.ts'
import {
  NOBODY,
  type Owner,
  type Standing,
  THE_SERVICE,
  type Title,
  isVisitor,
} from '../../src/access/standing.ts'
import { Problem } from '../../src/problem.ts'

export function feedOwner(standing: Standing): Owner {
  const { user, team } = standing
  if (isVisitor(standing))
    throw new Problem('unauthenticated', 'A visitor has no feed. Sign in first.')
  if (team) return team === (SERVICE_ID as string) ? THE_SERVICE : { kind: 'team', id: team }
  return user === NOBODY ? THE_SERVICE : { kind: 'user', id: user }
}

/** Those that were looked up, with those that the surrounding app vouches for. */
export function allTitles({ titles = [], vouched = [] }: Standing): Title[] {
  return [...titles, ...vouched]
}
