import { randomUUID } from 'node:crypto'
import { setImmediate } from 'node:timers/promises'
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { Recent } from '../../db/accounts/recent.ts'
import { openDatabase, service as theService } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectInvalid, expectProblem, tally, times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { newStaff, newTeam, setRoles } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const { database } = service
const db = kept(await openDatabase({ url: database.url, resources, migrations }))

const at = (team: string, user?: { id: string }) =>
  `/v1/teams/${team}${user ? `/members/${user.id}` : ''}`
const adminsOf = (team: string) =>
  database.sql(`select from typestate.members where team = $1 and 'admin' = any(roles)`, [team])
const LAST_ADMIN = { reason: 'lastAdmin' }

describe('a team', () => {
  test('is made once under a key, renamed and listed by its maker, who is its admin', async () => {
    const user = await service.user()
    const make = () => user.post('/v1/teams', { name: 'First' }, { 'idempotency-key': 'k' })
    const [{ status, body }, again] = [await make(), await make()]
    const second = await user.create('teams', { name: 'Second' })
    const renamed = await user.patch(at(body.id), { name: 'Renamed' })

    expect([status, body]).toEqual([201, { id: again.body.id, name: 'First', roles: ['admin'] }])
    expect(renamed.body).toEqual({ ...body, name: 'Renamed' })
    expect(await user.all('/v1/teams?limit=1')).toEqual([renamed.body, second])
    expectInvalid(await user.post('/v1/teams', { name: ' ' }), '/name')
    expectInvalid(await user.patch(at('mine'), { name: 'a' }), '/team')
  })

  test('is managed only by its admins, and looks like none to a stranger', async () => {
    const { id, admin, member } = await newTeam(service, { member: ['finance'] })
    const stranger = await service.user()
    for (const [user, status, code] of [
      [member, 403, 'forbidden'],
      [stranger, 404, 'not_found'],
      [service.admin, 404, 'not_found'],
    ]) {
      expectProblem(await user.patch(at(id), { name: 'a' }), status, code)
      expectProblem(await user.delete(at(id)), status, code)
      expectProblem(await user.put(at(id, member), { roles: ['admin'] }), status, code)
      expectProblem(await user.delete(at(id, admin)), status, code)
    }
    expectProblem(await stranger.get(`${at(id)}/members`), 404, 'not_found')
    expect(await stranger.all('/v1/teams')).toEqual([])
    expect(await member.all(`${at(id)}/members?limit=1`)).toEqual([
      { id: admin.id, name: admin.name, roles: ['admin'] },
      { id: member.id, name: member.name, roles: ['finance'] },
    ])
  })

  test('needs the scope of each operation', async () => {
    const { id, admin } = await newTeam(service)
    const reader = await admin.scoped('teams:read')

    expect(await reader.all('/v1/teams')).toHaveLength(1)
    expectProblem(await reader.post('/v1/teams', { name: 'a' }), 403, 'forbidden')
    expectProblem(await reader.put(at(id, admin), { roles: ['admin'] }), 403, 'forbidden')
    expectProblem(await reader.delete(at(id)), 403, 'forbidden')
  })

  test('refuses an unknown role or user, but lets a member keep a role that is no longer defined', async () => {
    const { id, admin, member } = await newTeam(service, { member: [] })
    expectInvalid(await admin.put(at(id, member), { roles: ['staff', 'former'] }), '/roles/1')
    for (const user of [{ id: randomUUID() }, theService])
      expectProblem(await admin.put(at(id, user), { roles: [] }), 404, 'not_found')
    expectProblem(await admin.delete(at(id, await service.user())), 404, 'not_found')

    await database.sql(`update typestate.members set roles = '{former}' where member = $1`, [
      member.id,
    ])
    const { body } = await admin.put(at(id, member), { roles: ['former', 'staff', 'staff'] })
    expect(body.roles).toEqual(['former', 'staff'])
    expect(await member.all('/v1/posts')).toEqual([])
  })

  test('gives and takes access at once', async () => {
    const { id, admin, member } = await newTeam(service, { member: [] })
    const claim = await admin.create('claims', { purpose: 'a' })
    await admin.post(`/v1/claims/${claim.id}/submit`)
    expect(await member.all('/v1/claims')).toEqual([])

    await setRoles(service, id, member, ['finance'])
    expect(await member.all('/v1/claims')).toHaveLength(1)
    expect((await member.delete(at(id, member))).status).toBe(204)
    expectProblem(await member.get('/v1/claims'), 404, 'not_found')
  })

  test('repeats to a former member only the answer that they had, and only on an open resource', async () => {
    const { id, admin, member } = await newTeam(service, { member: ['staff'] })
    const post = (key) => member.post('/v1/posts', { title: 'a' }, { 'idempotency-key': key })
    const claim = () => member.post('/v1/claims', { purpose: 'a' }, { 'idempotency-key': 'claim' })
    const [first] = [await post('post'), await claim()]
    await member.patch(`/v1/posts/${first.body.id}`, { title: 'b' })
    await admin.delete(at(id, member))

    expect((await post('post')).body).toEqual(first.body)
    expectProblem(await post('another'), 404, 'not_found')
    expectProblem(await claim(), 404, 'not_found')
  })
})

test('a look-up that began before a change is not trusted after it', async () => {
  const recent = new Recent()
  const before = recent.get('key', () => setImmediate('old'))
  recent.distrustAll()
  await before

  expect(await recent.get('key', async () => 'new')).toBe('new')
})

describe('the last admin', () => {
  test('cannot leave, step down or be erased', async () => {
    const { id, admin } = await newTeam(service, { member: [] })

    expectProblem(await admin.delete(at(id, admin)), 409, 'refused', LAST_ADMIN)
    expectProblem(await admin.put(at(id, admin), { roles: ['staff'] }), 409, 'refused', LAST_ADMIN)
    expectProblem(await service.admin.delete(`/v1/users/${admin.id}`), 409, 'refused', {
      detail: expect.stringContaining(id),
    })
    expect(await admin.all('/v1/teams')).toMatchObject([{ id, roles: ['admin'] }])
  })

  const ways = {
    leave: (id, self) => self.delete(at(id, self)),
    'remove the other': (id, self, other) => self.delete(at(id, other)),
    'demote the other': (id, self, other) => self.put(at(id, other), { roles: [] }),
    'are erased': (_id, self) => service.admin.delete(`/v1/users/${self.id}`),
  }
  test.each(Object.keys(ways))('stays when two %s at once', async (way) => {
    const { id, admin, other } = await newTeam(service, { other: ['admin'] })
    // Both requests get as far as they can before either may write.
    const client = new pg.Client(database.superuserUrl)
    await client.connect()
    await client.query('begin; lock typestate.members in share mode')
    const answers = Promise.all([ways[way](id, admin, other), ways[way](id, other, admin)])
    const waiting = `select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`
    await expect.poll(() => database.sql(waiting), { timeout: 8000 }).toHaveLength(2)
    await client.end()

    expect((await answers).map(({ status }) => Math.floor(status / 100)).sort()).toEqual([2, 4])
    expect(await adminsOf(id)).toHaveLength(1)
  })
})

describe('deleting a team', () => {
  test('is refused for a record that its admin cannot read, and then takes all that it had', async () => {
    const { id, admin, writer } = await newTeam(service, { writer: ['staff', 'admin'] })
    const post = await writer.create('posts', { title: 'a' })
    const confined = service.as(
      await admin.create('tokens', { name: 'a', scopes: ['*:*'], team: id }),
    )
    expect(await confined.all('/v1/posts')).toEqual([])
    expectProblem(await admin.delete(at(id)), 409, 'still_referenced')

    await writer.delete(`/v1/posts/${post.id}`)
    expect((await admin.delete(at(id))).status).toBe(204)
    expectProblem(await confined.get('/v1/me'), 401, 'unauthenticated')
    expectProblem(await writer.post('/v1/posts', { title: 'b' }), 404, 'not_found')
    const left = `select from typestate.events where owner = $1 union all select from typestate.members where team = $1`
    expect(await database.sql(left, [id])).toEqual([])
  })

  test('waits for a create in flight, and is then refused', async () => {
    const { id, admin } = await newTeam(service)
    await using tx = await db.beginWrite({ user: admin.id, team: id })
    await tx.claims.create({ purpose: 'a' })
    const deletion = admin.delete(at(id))
    await database.untilBlocked()
    await tx.commit()

    expectProblem(await deletion, 409, 'still_referenced')
  })

  test('keeps out a write of the service that began before it', async () => {
    const { id, admin } = await newTeam(service)
    await using tx = await db.beginWrite({ user: theService, team: id })
    expect((await admin.delete(at(id))).status).toBe(204)

    await expect(tx.posts.create({ title: 'a' })).rejects.toMatchObject({ code: 'not_found' })
  })

  test('succeeds once when it is asked for many times', async () => {
    const { id, admin } = await newTeam(service)
    expect(tally(await times(4, () => admin.delete(at(id))))).toEqual({ 204: 1, 404: 3 })
  })
})

describe("the service's team", () => {
  test('has the user admin as its admin for good, and is neither renamed nor deleted', async () => {
    const admin = (await service.admin.get('/v1/me')).body
    const other = await newStaff(service, ['admin'])
    const permanent = { reason: 'permanentAdmin' }

    expectProblem(await other.delete(at('service', admin)), 409, 'refused', permanent)
    expectProblem(await other.put(at('service', admin), { roles: [] }), 409, 'refused', permanent)
    expectProblem(await other.patch(at('service'), { name: 'a' }), 409, 'refused')
    expectProblem(await other.delete(at(theService.id)), 409, 'refused')
    expect(await service.admin.all('/v1/teams')).toEqual([
      { id: theService.id, name: 'service', roles: ['admin'] },
    ])
  })

  test('shows its members only to its admins', async () => {
    const staff = await newStaff(service)

    expectProblem(await staff.get('/v1/teams/service/members'), 403, 'forbidden')
    expectProblem(await staff.put(at('service', staff), { roles: ['admin'] }), 403, 'forbidden')
    expect(await service.admin.all('/v1/teams/service/members')).toContainEqual({
      id: staff.id,
      name: staff.name,
      roles: ['staff'],
    })
  })
})

test('PostgreSQL alone keeps a request to its own teams, and lets it write none', async () => {
  const { id, member } = await newTeam(service, { member: [] })
  await newTeam(service)
  const asMember = async (text: string) => {
    const client = new pg.Client(database.url)
    await client.connect()
    await client.query(`set role pg_database_owner; set typestate.user_id = '${member.id}'`)
    return (await client.query(text).finally(() => client.end())).rows
  }

  expect(await asMember('select distinct team from typestate.members')).toEqual([{ team: id }])
  expect(await asMember('select team from typestate.own_titles')).toEqual([{ team: id }])
  expect(await asMember('select id from typestate.teams order by id')).toEqual([
    { id: theService.id },
    { id },
  ])
  await expect(asMember(`update typestate.members set roles = '{admin}'`)).rejects.toThrow(
    'permission denied',
  )
  for (const call of [`appoint_admin('${member.id}')`, `set_status('${member.id}', 'erasing')`])
    expect(await asMember(`select typestate.${call} as refusal`)).toEqual([{ refusal: 'notAdmin' }])
})

test('among thousands of teams and members, a call reads only the rows that it is about', async () => {
  await using own = await startService({ resources, migrations })
  const [{ id, admin }, user] = [await newTeam(own), await own.user()]
  await own.database.sql(
    `with teams as (insert into typestate.teams (id, name) select gen_random_uuid(), 'a' from generate_series(1, 3000) returning id),
    users as (insert into typestate.users (id, name) select gen_random_uuid(), n from generate_series(1, 3000) n returning id)
    insert into typestate.members select id, $1::uuid, '{}'::text[] from teams union all select $2, id, '{}' from users`,
    [admin.id, id],
  )
  await own.database.sql('analyze')
  for (const [caller, method, path, body] of [
    [user, 'GET', '/v1/me'], // Their token has yet to be looked up.
    [admin, 'GET', '/v1/teams?limit=10'],
    [admin, 'GET', `${at(id)}/members?limit=10`],
    [admin, 'PUT', at(id, user), { roles: [] }],
  ]) {
    const { allRows } = await workOf(own.database, async () => {
      expect((await caller.send(method, path, body)).status).toBe(200)
    })
    expect(allRows, `${method} ${path}`).toBeLessThan(200)
  }
  expect(new Set((await admin.all('/v1/teams?limit=1000')).map(({ id }) => id)).size).toBe(3001)
})
