import type { Service } from '../src/access/principals.ts'
import type { Teams } from '../src/access/team-types.ts'
import { type TeamId, type UserId, parseId, users } from '../src/id.ts'
import { toParameters } from './query.ts'
import { type Send, spellTeam } from './transport.ts'

export function remoteTeams(send: Send): Teams {
  const at = (team: TeamId | Service): string => `/v1/teams/${spellTeam(team)}`
  const member = (team: TeamId | Service, user: UserId): string =>
    `${at(team)}/members/${parseId(users, user)}`
  // The service answers as the interface says.
  const ask = send as <Answer>(...request: Parameters<Send>) => Promise<Answer>
  return {
    create: async (body) => ask('POST', '/v1/teams', { body }),
    list: async (page = {}) => ask('GET', '/v1/teams', { query: toParameters(page) }),
    update: async (team, body) => ask('PATCH', at(team), { body }),
    delete: async (team) => ask('DELETE', at(team)),
    members: async (team, page = {}) =>
      ask('GET', `${at(team)}/members`, { query: toParameters(page) }),
    setMember: async (team, user, body) => ask('PUT', member(team, user), { body }),
    removeMember: async (team, user) => ask('DELETE', member(team, user)),
  }
}
