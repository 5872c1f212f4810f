// Where a feed is read from, and whose a session means.
import { SERVICE_TEAM } from '../../src/access/principals.ts'
import {
  NOBODY,
  type Owner,
  type Standing,
  THE_SERVICE,
  type Title,
  isVisitor,
} from '../../src/access/standing.ts'
import { Problem } from '../../src/problem.ts'
import type { Titles } from '../accounts/titles.ts'
import type { ReadSession } from '../connection/session.ts'
import type { Table } from '../store/table.ts'

/** As much of the engine as a feed needs. */
export interface FeedSource {
  readonly tables: ReadonlyMap<string, Table>
  readonly titles: Titles
  /** On the primary. */
  reader(who: Standing): ReadSession
}

export function feedOwner(standing: Standing): Owner {
  const { user, team } = standing
  if (isVisitor(standing))
    throw new Problem('unauthenticated', 'A visitor has no feed. Sign in first.')
  if (team) return team === SERVICE_TEAM ? THE_SERVICE : { kind: 'team', id: team }
  return user === NOBODY ? THE_SERVICE : { kind: 'user', id: user }
}

/** Those that were looked up, with those that the surrounding app vouches for. */
export function allTitles({ titles = [], vouched = [] }: Standing): Title[] {
  return [...titles, ...vouched]
}
