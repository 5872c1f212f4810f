// From a caller and their Team header to the standing that their session has.
import type { Engine } from '../../db/engine.ts'
import { isOpen } from '../../src/access/across.ts'
import { SERVICE_ID } from '../../src/access/principals.ts'
import {
  NOBODY,
  type Standing,
  isStranger,
  noSuchTeam,
  ownerFor,
  titleOf,
} from '../../src/access/standing.ts'
import { type TeamId, isUuid, parseId, teams } from '../../src/id.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import type { Contract } from '../endpoint.ts'
import type { Caller } from './caller.ts'

/** It refuses at once what no statement could allow, so that neither a body nor a replay comes first. */
export async function standingOfCall(
  engine: Engine,
  { reaches = [] }: Contract,
  caller: Caller,
  header: unknown,
): Promise<Standing> {
  const team = header === undefined ? caller.team : parseTeam('Team', header)
  const known: Standing = {
    actor: caller.user,
    user: caller.isVisitor ? NOBODY : caller.user,
    team,
    vouched: caller.roles?.map((role) => titleOf('service', role)),
    confined: caller.team !== undefined,
  }
  requireWithin(caller, team)
  const standing = { ...known, titles: await engine.titles.lately(known) }
  if (reaches !== 'any') {
    for (const model of reaches) ownerFor(standing, model, isOpen(engine.catalog.models, model))
  } else if (team && team !== (SERVICE_ID as string) && isStranger(standing)) throw noSuchTeam(team)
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
  return { ...caller, recheck }
}

/** `service` stands for the service's own team. */
export function parseTeam(name: string, text: unknown): TeamId {
  if (text === 'service' || isUuid(text)) return parseId(teams, isUuid(text) ? text : SERVICE_ID)
  throw invalidAt(name, "must be a team's id, or `service`")
}
