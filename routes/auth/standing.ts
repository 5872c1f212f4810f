// From a caller and their Team header to the standing that their session has.
import { parseTeam } from '../../db/accounts/teams.ts'
import type { Engine } from '../../db/engine.ts'
import { SERVICE_TEAM } from '../../src/access/principals.ts'
import {
  NOBODY,
  type Standing,
  isStranger,
  noSuchTeam,
  ownerFor,
  titleOf,
} from '../../src/access/standing.ts'
import type { TeamId } from '../../src/id.ts'
import { Problem } from '../../src/problem.ts'
import type { Contract } from '../endpoint.ts'
import type { Caller } from './caller.ts'

/** It refuses at once what no statement could allow, so that neither a body nor a replay comes first. */
export async function standingOfCall(
  engine: Engine,
  { reaches = [] }: Pick<Contract, 'reaches'>,
  caller: Caller,
  header: unknown,
): Promise<Standing> {
  const team = header === undefined ? caller.team : parseTeam('Team', header)
  requireWithin(caller, team)
  const actor = caller.user
  const user = caller.isVisitor ? NOBODY : actor
  const standing: Standing = {
    actor,
    user,
    team,
    titles: await engine.titles.lately({ actor, user, team }),
    vouched: caller.roles?.map((role) => titleOf('service', role)),
    ignoresService: !engine.hasServiceRecords,
    confined: caller.team !== undefined,
  }
  const isOutside = team && team !== SERVICE_TEAM && isStranger(standing)
  if (isOutside && (reaches === 'any' || standing.confined)) throw noSuchTeam(team)
  if (reaches !== 'any') {
    for (const model of reaches) ownerFor(standing, model, engine.table(model).isOpen)
  }
  return standing
}

export function requireWithin(caller: Caller, team: TeamId | undefined): void {
  if (caller.team !== undefined && team !== caller.team) {
    throw new Problem('forbidden', 'This token is for one team alone, and that is another.')
  }
}

/** For a long call: it also ends once the caller has lost a role, or their place in the team. */
export function holdingOn(engine: Engine, caller: Caller, standing: Standing): Caller {
  const recheck = async (): Promise<void> => {
    await caller.recheck?.()
    const titles = await engine.titles.lately(standing)
    if (standing.titles?.some((title) => !titles.includes(title))) {
      throw new Problem('forbidden', 'Your roles or your membership changed meanwhile.')
    }
  }
  return Object.assign({}, caller, { recheck })
}
