// From the first argument of `db.read` or `db.write` to a standing.
import { SERVICE_ID, VISITOR_ID } from '../../src/access/principals.ts'
import { NOBODY, type Standing, isVisitor, signInFirst } from '../../src/access/standing.ts'
import { type TeamId, parseId, teams, users } from '../../src/id.ts'
import { type JsonObject, isObject } from '../../src/json.ts'
import { invalidAt } from '../../src/problem.ts'
import type { Access } from '../connection/preamble.ts'
import type { Engine } from '../engine.ts'
import { OVERSEER, managerOf } from './teams.ts'

/** `who` is checked, as it may come from code that was never compiled. */
export async function standingIn(engine: Engine, access: Access, who: unknown): Promise<Standing> {
  const standing = parseWho(who)
  if (access === 'write' && isVisitor(standing)) throw signInFirst()
  return engine.isShared ? { ...standing, titles: await engine.titles.now(standing) } : standing
}

export function parseWho(who: unknown): Standing {
  const given: JsonObject = isObject(who) && !('is' in who) ? who : { user: who }
  const { user, team, teamId, owner } = given
  // Passed over, either would leave the user among their own records.
  if (teamId !== undefined) throw invalidAt('teamId', 'is not read: name the team as `team`')
  if (owner !== undefined && !is('service', user)) {
    throw invalidAt('owner', 'can be named only by the service')
  }
  const named = team === undefined ? undefined : teamIn(team)
  if (is('visitor', user)) return { actor: VISITOR_ID, user: NOBODY, team: named }
  if (is('service', user)) {
    const whose = owner === undefined ? NOBODY : parseId(users, owner)
    return { actor: SERVICE_ID, user: whose, team: named, isService: true }
  }
  const id = parseId(users, user)
  return { actor: id, user: id, team: named }
}

export function teamIn(given: unknown): TeamId {
  return parseId(teams, is('service', given) ? SERVICE_ID : given)
}

/** From the argument of `db.teams`. */
export function managerIn(who: unknown): Standing {
  if (is('visitor', who)) throw signInFirst()
  return is('service', who) ? OVERSEER : managerOf(parseId(users, who))
}

/** By its mark, since a command and the project that it serves may each have a copy of the library. */
function is(principal: 'service' | 'visitor', given: unknown): boolean {
  return isObject(given) && given.is === principal
}
