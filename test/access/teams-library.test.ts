import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { openDatabase, service as theService } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { newTeam } from '../support/teams.ts'

const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const { database } = service
const db = kept(await openDatabase({ url: database.url, resources, migrations }))

describe('teams in the library', () => {
  test('a user manages their own teams', async () => {
    const [owner, other] = [await db.ensureUser(randomUUID()), await db.ensureUser(randomUUID())]
    const teams = db.teams(owner)
    const { id } = await teams.create({ name: 'a' })
    await teams.setMember(id, other, { roles: ['staff'] })
    const first = await teams.members(id, { limit: 1 })
    const second = await teams.members(id, { cursor: first.next })

    expect([first.items.length, second.items.length, second.next]).toEqual([1, 1, null])
    expect((await db.teams(other).list()).items).toEqual([{ id, name: 'a', roles: ['staff'] }])
    await expect(db.teams(other).delete(id)).rejects.toMatchObject({ code: 'forbidden' })
    await expect(teams.create({ name: 'a', admin: other })).rejects.toMatchObject({ status: 400 })
    await expect(teams.members(theService)).rejects.toMatchObject({ code: 'forbidden' })
    await teams.delete(id)
    expect((await teams.list()).items).toEqual([])
  })

  test('the service manages any, but leaves none without an admin', async () => {
    const admin = await db.ensureUser(randomUUID())
    const teams = db.teams(theService)
    const { id } = await teams.create({ name: 'a', admin })

    expect(await teams.update(id, { name: 'b' })).toEqual({ id, name: 'b', roles: [] })
    expect(await teams.setMember(theService, admin, { roles: ['staff'] })).toMatchObject({
      id: admin,
    })
    await expect(teams.removeMember(id, admin)).rejects.toMatchObject({
      members: { reason: 'lastAdmin' },
    })
    await expect(teams.create({ name: 'a' })).rejects.toThrow('`admin` must be')
  })

  test("a team's id, or the service's, does not pass for a user's", async () => {
    const { id } = await newTeam(service)
    for (const who of [id, theService.id, { user: theService, owner: id }])
      await expect(db.read(who, (tx) => tx.posts.list())).rejects.toThrow("must be a user's id")
  })

  test('a team or an owner that would be passed over is refused', async () => {
    const [{ id: user }, { id }] = [await service.user(), await newTeam(service)]
    const list = (who) => db.read(who, (tx) => tx.posts.list())
    await expect(list({ user, teamId: id })).rejects.toThrow('name the team as `team`')
    await expect(list({ user, owner: user })).rejects.toThrow('only by the service')
    expect(await list({ user, requestId: 'a' })).toMatchObject({ items: [] })
  })

  test('a read-only database only lists', async () => {
    await using reading = await openDatabase({
      url: database.url,
      resources,
      migrations,
      readOnly: true,
    })

    expect(Object.keys(reading.teams(theService))).toEqual(['list', 'members'])
    expect(reading).not.toHaveProperty('eraseUser')
  })
})
