// `db.teams(…)`, `db.tokens(…)`, and the methods for users: what a program and the command line manage accounts with.
import { rolesOf } from '../../src/access/across.ts'
import { type Standing, standingOf } from '../../src/access/standing.ts'
import type {
  NewTeamWithAdmin,
  Paged,
  Paging,
  ReadOnlyTeams,
  Teams,
  UserAdministration,
} from '../../src/access/team-types.ts'
import type { Tokens } from '../../src/access/token-types.ts'
import { checkScopes } from '../../src/catalog.ts'
import { type UserId, isUuid, parseId, users } from '../../src/id.ts'
import { isObject } from '../../src/json.ts'
import { limits } from '../../src/limits.ts'
import { checkLimit } from '../../src/list/plan.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import { refuseNesting } from '../connection/nesting.ts'
import type { OpenSession, ReadSession } from '../connection/session.ts'
import type { Engine } from '../engine.ts'
import { finishDeletion, finishErasure } from './erase.ts'
import { type IdRange, pageById } from './id-pages.ts'
import { REFUSALS } from './refusals.ts'
import { type Status, setStatus } from './status.ts'
import {
  OVERSEER,
  createTeam,
  deleteTeam,
  listMembers,
  listTeams,
  removeMember,
  renameTeam,
  setMember,
} from './teams.ts'
import { NEW_TEAM_TOKEN, createToken, listTokens, parseNewToken, revokeToken } from './tokens.ts'
import { isUser } from './users.ts'
import { teamIn } from './who.ts'

export function readOnlyTeams(engine: Engine, manager: Standing): ReadOnlyTeams {
  const page = pagingFor(engine, manager)
  return {
    list: (paging) => page(paging, listTeams),
    members: (team, paging) =>
      page(paging, (session, range) => listMembers(session, teamIn(team), range)),
  }
}

export function teamsFor(
  engine: Engine,
  manager: Standing,
  roles = rolesOf(engine.catalog.models),
): Teams<NewTeamWithAdmin> {
  const change = changing(engine, manager)
  return {
    ...readOnlyTeams(engine, manager),
    create: async (team) => {
      if (!manager.isService || !isObject(team)) return change((tx) => createTeam(tx, team))
      const { admin, ...rest } = team
      if (!isUuid(admin)) throw invalidAt('admin', 'must be the id of the user who is to manage it')
      return change((tx) => createTeam(tx, rest, admin), admin)
    },
    update: (team, patch) => change((tx) => renameTeam(tx, teamIn(team), patch)),
    delete: async (team) => {
      await change((tx) => deleteTeam(tx, teamIn(team)))
      await finishDeletion(engine, teamIn(team))
    },
    setMember: async (team, given, membership) => {
      const user = parseId(users, given)
      return change((tx) => setMember(tx, teamIn(team), user, membership, roles), user)
    },
    removeMember: async (team, given) => {
      const user = parseId(users, given)
      return change((tx) => removeMember(tx, teamIn(team), user), user)
    },
  }
}

export function tokensFor(engine: Engine, given: UserId): Tokens {
  const user = parseId(users, given)
  const holder = standingOf(user)
  const change = changing(engine, holder)
  return {
    create: async (request) => {
      const team = request?.team === undefined ? undefined : teamIn(request.team)
      const wanted = parseNewToken(NEW_TEAM_TOKEN, { ...request, team })
      checkScopes(engine.catalog, wanted.scopes)
      return change(async (tx) => {
        if (!(await isUser(tx, user))) throw REFUSALS.unknownUser({ user })
        return createToken(tx, wanted)
      })
    },
    list: (paging) => pagingFor(engine, holder)(paging, listTokens),
    revoke: async (id) => {
      const found = await change((tx) => revokeToken(tx, parseId({ name: 'tokens' }, id)))
      if (!found) throw new Problem('not_found', 'The user has no token with that id.')
    },
  }
}

export function userAdministration(engine: Engine): UserAdministration {
  const set = async (given: UserId, status: Status): Promise<void> => {
    const user = parseId(users, given)
    await changing(engine, OVERSEER)((tx) => setStatus(tx, user, status), user)
  }
  return {
    disableUser: (user) => set(user, 'disabled'),
    enableUser: (user) => set(user, 'active'),
    eraseUser: async (user) => {
      await set(user, 'erasing')
      await finishErasure(engine, user)
    },
  }
}

type Pager = <Item extends { id: string }>(
  paging: Paging | undefined,
  read: (session: ReadSession, range: IdRange) => Promise<Item[]>,
) => Promise<Paged<Item>>

function pagingFor(engine: Engine, reader: Standing): Pager {
  return async ({ limit = limits.defaultPage, cursor } = {}, read) => {
    refuseNesting()
    checkLimit(limit)
    return pageById({ limit, cursor: cursor ?? undefined }, (range) =>
      read(engine.reader(reader), range),
    )
  }
}

type Change = <T>(work: (tx: OpenSession) => Promise<T>, affected?: UserId) => Promise<T>

function changing(engine: Engine, manager: Standing): Change {
  return async (work, affected) => {
    refuseNesting()
    return engine.binding(engine.writer(manager).atomically(work), manager.actor, affected)
  }
}
