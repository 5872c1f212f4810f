// A service with random rules and a few users and teams, beside the plain model of it.
import { randomUUID } from 'node:crypto'
import { expect } from 'vitest'
import { Problem, openDatabase, service as theService, visitor } from '../../../index.ts'
import { migrationsOf } from '../../support/database.ts'
import { randomFrom } from '../../support/random.ts'
import { times } from '../../support/http.ts'
import { startInstance } from '../../support/service.ts'
import { ROLES, randomDefinitions, resourcesOf } from './definitions.ts'
import { PlainModel, SERVICE } from './plain.ts'

/** For a longer search: ACCESS_SEEDS=100-400 */
export function seeds(usual: string, variable = 'ACCESS_SEEDS') {
  return (process.env[variable] ?? usual).split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number)
    return Array.from({ length: last - first + 1 }, (_, n) => first + n)
  })
}

export async function startWorld(
  seed: number,
  url: string,
  env: Record<string, string> = {},
  define = randomDefinitions,
) {
  const random = randomFrom(seed)
  const definitions = define(random)
  const resources = resourcesOf(definitions)
  const migrations = migrationsOf(resources)
  const service = await startInstance(url, { resources, migrations, env })
  const prepare = env.DATABASE_PREPARE !== 'false'
  const db = await openDatabase({ url, resources, migrations, prepare })
  const accounts = await times(5, () => service.user())
  const users = accounts.map(({ id }) => id)

  const world = {
    random,
    definitions,
    service,
    db,
    users,
    teams: [],
    model: new PlainModel(),
    serial: 0,
    /** Who has ever left which team. */
    leavers: new Set<string>(),
    /** What has happened, for the message of a failure. */
    story: [],
    /** The kinds of thing that have happened, to show that a run proves something. */
    reached: new Set<string>(),
    /** Members, former members, strangers, visitors and the service, with each team and with none. */
    callers: [],
    http({ user, team }) {
      const caller = accounts.find(({ id }) => id === user) ?? service.anonymous
      return team ? caller.within(team === SERVICE ? 'service' : team) : caller
    },
    who({ user, team, isService }) {
      const named = team === SERVICE ? theService : team
      if (isService) return { user: theService, team: named, owner: user }
      return { user: user ?? visitor, team: named }
    },
    async [Symbol.asyncDispose]() {
      await db.close()
      await service[Symbol.asyncDispose]()
    },
  }

  for (const founder of accounts.slice(0, 2)) {
    const { id } = await founder.create('teams', { name: 'A team' })
    world.teams.push(id)
    world.model.teams.set(id, new Map([[founder.id, ['admin']]]))
  }
  for (const team of [...world.teams, SERVICE]) {
    for (const user of users.slice(2).filter(() => random.chance(75))) {
      const roles = ROLES.filter(() => random.chance(30))
      await db.teams(theService).setMember(team === SERVICE ? theService : team, user, { roles })
      world.model.setMember({ isService: true }, team, user, roles)
    }
  }
  for (const team of [undefined, ...world.teams]) {
    world.callers.push(
      ...users.map((user) => ({ user, team })),
      { team },
      { isService: true, team },
    )
  }
  world.callers.push(
    { user: users[0], isService: true },
    { user: users[2], team: SERVICE },
    { user: users[3], team: randomUUID() },
  )
  return world
}

const STATUSES = {
  invalid_request: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  not_editable: 409,
  illegal_transition: 409,
  still_referenced: 409,
  refused: 409,
  unknown_reference: 422,
}

/** The body of an answer. A refusal is thrown, as the library's are. */
export async function bodyOf(request) {
  const { status, body, text } = await request
  if (status < 400) return body
  expect(STATUSES[body.code], text).toBe(status)
  throw new Problem(body.code, body.detail)
}

/** What a call gives, or the code of its refusal. */
export function outcomeOf(call: Promise<unknown>) {
  return call.catch((error: unknown) => {
    if (error instanceof Problem) return error.code
    throw error
  })
}

/** A record without its times, which the model does not keep. */
export function timeless({ created: _created, modified: _modified, ...record }) {
  return record
}

/** Adds the rules and the latest steps to a failure, with short names in place of ids. */
export async function explaining(world, work: () => Promise<void>) {
  try {
    await work()
  } catch (error) {
    const brief = (key, value) =>
      key === 'more' ? value.keys : key === 'of' || key === 'to' ? value.name : value
    const teams = [...world.model.teams].map(([team, members]) => [team, ...members])
    const lines = [...world.definitions, ...teams, ...world.story.slice(-6)]
    const names = new Map([
      [SERVICE, 'service'],
      ...world.users.map((id, index) => [id, `user${index}`]),
      ...world.teams.map((id, index) => [id, `team${index}`]),
      ...world.model.events.map(({ row }) => [row.record.id, `#${row.record.serial}`]),
    ])
    error.message = [error.message, ...lines.map((line) => JSON.stringify(line, brief))]
      .join('\n')
      .replaceAll(/[0-9a-f-]{36}/g, (id) => names.get(id) ?? id)
    throw error
  }
}

/** The names of outcomes, as `reached` holds them. */
export const each = (paths, outcomes) =>
  paths.flatMap((path) => outcomes.map((one) => `${path} ${one}`))
