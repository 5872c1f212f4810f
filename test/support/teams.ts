import { randomUUID } from 'node:crypto'
import { service as theService } from '../../index.ts'

/** Gives a user roles in a team, or in `service`. */
export async function setRoles(service, team: string, user: { id: string }, roles: string[]) {
  await service.database.sql(
    'insert into typestate.members values ($1, $2, $3) on conflict (member, team) do update set roles = $3',
    [team === 'service' ? theService.id : team, user.id, roles],
  )
  service.engine.titles.distrustAll()
}

/** A team with an `admin`, and a new user for each name, with those roles. Each names it in their requests. */
export async function newTeam(service, members: Record<string, string[]> = {}) {
  const id = randomUUID()
  await service.database.sql(`insert into typestate.teams values ($1, 'A team')`, [id])
  const team = { id }
  for (const [name, roles] of Object.entries({ admin: ['admin'], ...members })) {
    const user = await service.user()
    await setRoles(service, id, user, roles)
    team[name] = { ...user, ...user.within(id), alone: user }
  }
  return team
}

/** A user with roles in the service's team. */
export async function newStaff(service, roles = ['staff']) {
  const user = await service.user()
  await setRoles(service, 'service', user, roles)
  return user
}
