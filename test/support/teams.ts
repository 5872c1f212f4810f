import { expect } from 'vitest'

const admins = new Map()

/** Gives a user roles in a team of `newTeam`'s, as its `admin`, or in `service`. */
export async function setRoles(service, team: string, user: { id: string }, roles: string[]) {
  const admin = team === 'service' ? service.admin : service.as(admins.get(team))
  const answer = await admin.put(`/v1/teams/${team}/members/${user.id}`, { roles })
  expect(answer.status, answer.text).toBe(200)
}

/** A team with an `admin`, and a new user for each name, with those roles. Each names it in their requests. */
export async function newTeam(service, members: Record<string, string[]> = {}) {
  const admin = await service.user()
  const { id } = await admin.create('teams', { name: 'A team' })
  admins.set(id, admin)
  const team = { id }
  for (const [name, roles] of Object.entries({ admin: ['admin'], ...members })) {
    const user = name === 'admin' ? admin : await service.user()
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
