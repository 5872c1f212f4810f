import { randomUUID } from 'node:crypto'
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { RECORDS_AT_ONCE, eraseRecords } from '../../db/accounts/erase-records.ts'
import { maintain } from '../../db/schema/maintenance.ts'
import { Type, defineResource, openDatabase, ref, service as theService } from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import * as sharing from '../support/sharing.ts'
import { openStream } from '../support/stream.ts'
import { newStaff, newTeam } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

// They refer to themselves and to each other, so no order of deleting them is right by itself.
const folders = defineResource({
  name: 'folders',
  singular: 'Folder',
  fields: {
    parentId: Type.Optional(ref({ name: 'folders' })),
    coverId: Type.Optional(ref({ name: 'sheets' })),
  },
})
const sheets = defineResource({
  name: 'sheets',
  singular: 'Sheet',
  fields: { folderId: ref(folders) },
})

const resources = [...sharing.resources, folders, sheets]
const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const { database, admin } = service
const second = kept(await startInstance(database.url, { resources, migrations }))
const db = kept(await openDatabase({ url: database.url, resources, migrations }))

const at = ({ id }: { id: string }) => `/v1/users/${id}`

/** The tables in which anything is still theirs. */
async function tracesOf({ id, name }) {
  const columns =
    await database.sql(`select attrelid::regclass as stored, attname from pg_attribute join pg_class on oid = attrelid
    where relkind = 'r' and relnamespace::regnamespace::text in ('records', 'typestate') and attname in ('owner', 'member')`)
  const found = columns.map(
    ({ stored, attname }) => `select '${stored}' as trace from ${stored} where ${attname} = $1`,
  )
  const rows = await database.sql(
    [
      ...found,
      `select 'assignments' from typestate.assignments where assignee = $1`,
      `select 'name' from typestate.users where name = $2`,
    ].join(' union '),
    [id, name],
  )
  return rows.map(({ trace }) => trace).sort()
}

async function withFolders(count: number) {
  const user = await service.user()
  await database.sql(
    `with made as (insert into records.folders (owner, id) select $1, gen_random_uuid() from generate_series(1, $2) returning id)
    insert into records.sheets (owner, id, "folderId") select $1, gen_random_uuid(), id from made`,
    [user.id, count],
  )
  return user
}

describe('disabling a user', () => {
  test('ends their tokens and streams on every instance, and can be undone', async () => {
    const user = await service.user()
    const post = await user.create('posts', { title: 'a' })
    const streams = [
      await openStream(service.address, user),
      await openStream(second.address, user),
    ]
    const { body } = await admin.patch(at(user), { disabled: true })

    expect(body).toEqual({ id: user.id, name: user.name, disabled: true })
    expectProblem(await user.get('/v1/me'), 401, 'unauthenticated')
    await Promise.all(streams.map(({ ended }) => ended))
    expectProblem(await second.as(user).get('/v1/me'), 401, 'unauthenticated')
    expect(await admin.all(`/v1/users?name=${user.name}`)).toEqual([
      { id: user.id, name: user.name },
    ])

    await admin.patch(at(user), { disabled: false })
    expect(await user.all('/v1/posts')).toEqual([post])
  })

  test('shows in a list that only the admin may ask for', async () => {
    const [{ id, name }, other] = [await service.user(), await service.user()]
    await admin.patch(at({ id }), { disabled: true })

    expect(await admin.all('/v1/users?disabled=true')).toEqual([{ id, name }])
    expect(await admin.all(`/v1/users?disabled=false&name=${name}`)).toEqual([])
    expectProblem(await other.get(`/v1/users?disabled=true&name=${name}`), 403, 'forbidden')
  })

  test('is for the admin alone, who cannot be disabled or erased', async () => {
    const [user, me] = [await newStaff(service, ['admin']), (await admin.get('/v1/me')).body]

    expectProblem(await user.patch(at(me), { disabled: true }), 403, 'forbidden')
    expectProblem(await user.delete(at(user)), 403, 'forbidden')
    expectProblem(await admin.patch(at(me), { disabled: true }), 409, 'refused')
    await expect(db.disableUser(me.id)).rejects.toMatchObject({ code: 'refused' })
    await expect(db.eraseUser(me.id)).rejects.toMatchObject({ code: 'refused' })
    expectInvalid(await admin.patch(at(user), { disabled: 'yes' }), '/disabled')
    for (const nobody of [theService, { id: randomUUID() }])
      expectProblem(await admin.delete(at(nobody)), 404, 'not_found')
  })

  test('works where no resource is shared, as erasing does', async () => {
    await using plain = await startService({ role: 'superuser' })
    const user = await plain.user()
    await user.create('tasks', { name: 'a' })
    await plain.admin.patch(at(user), { disabled: true })

    expectProblem(await user.get('/v1/tasks'), 401, 'unauthenticated')
    expect((await plain.admin.delete(at(user))).status).toBe(204)
    expect(await plain.database.sql('select from records.tasks')).toEqual([])
    expect(await plain.admin.all('/v1/users')).toMatchObject([{ name: 'admin' }])
  })
})

describe('erasing a user', () => {
  test("takes all that is their own, and leaves the team's and the service's records", async () => {
    const team = await newTeam(service, { member: [] })
    const [user, other] = [team.member.alone, await service.user()]
    const claim = await team.member.create('claims', { purpose: 'a' })
    const tip = await user.create('tips', { text: 'a' })
    const own = (await user.post('/v1/posts', { title: 'a' }, { 'idempotency-key': 'k' })).body
    await user.post(`/v1/posts/${own.id}/ask`, { reviewer: other.id })
    const theirs = await other.create('posts', { title: 'b' })
    await other.post(`/v1/posts/${theirs.id}/ask`, { reviewer: user.id })
    expect(await tracesOf(user)).toHaveLength(7)

    const erase = () => admin.delete(at(user), { 'idempotency-key': 'erase' })
    expect([(await erase()).status, (await erase()).status]).toEqual([204, 204])
    expect(await tracesOf(user)).toEqual([])
    expect(
      await database.sql('select from typestate.assignments where "recordId" = $1', [own.id]),
    ).toEqual([])
    expect(await team.admin.all('/v1/claims')).toEqual([claim])
    expect(await db.read(theService, (tx) => tx.tips.get(tip.id))).toEqual(tip)
    expect(await other.all('/v1/posts')).toMatchObject([{ id: theirs.id }])
    expect((await admin.all('/v1/users')).map(({ id }) => id)).not.toContain(user.id)
    expectProblem(await user.get('/v1/me'), 401, 'unauthenticated')
    expectProblem(await admin.patch(at(user), { disabled: false }), 404, 'not_found')
    expectProblem(
      await team.admin.put(`/v1/teams/${team.id}/members/${user.id}`, { roles: [] }),
      404,
      'not_found',
    )
  })

  test('takes records that refer to each other across batches', async () => {
    const user = await withFolders(RECORDS_AT_ONCE + 100)
    await database.sql(
      `update records.folders set "coverId" = sheet, "parentId" = parent from (
        select "folderId", lag(id, 7) over w as sheet, first_value("folderId") over w as parent
        from records.sheets where owner = $1 window w as (order by "folderId" desc)
      ) picked where (owner, id) = ($1, "folderId")`,
      [user.id],
    )
    await db.eraseUser(user.id)

    expect(await tracesOf(user)).toEqual([])
  })

  test('does not follow a long chain one record at a time', async () => {
    const user = await service.user()
    await database.sql(
      `insert into records.folders (owner, id, "parentId") select $1, id, lead(id) over (order by id)
      from (select gen_random_uuid() as id from generate_series(1, $2)) ids`,
      [user.id, RECORDS_AT_ONCE + 500],
    )
    let statements = 0
    const counted = (work) =>
      maintain(database.url, (query) => work((...given) => (statements++, query(...given))))
    await eraseRecords(counted, user.id)

    expect(await tracesOf(user)).not.toContain('records.folders')
    expect(statements).toBeLessThan(200)
  })

  test('does work in step with the number of records', async () => {
    await database.sql(
      `with made as (insert into records.folders (owner, id) select gen_random_uuid(), gen_random_uuid() from generate_series(1, 3000) returning owner, id)
      insert into records.sheets (owner, id, "folderId") select owner, id, id from made`,
    )
    const pages = async (count: number) => {
      await database.sql('analyze') // The planner then believes that a newcomer has one record.
      const user = await withFolders(count)
      return (await workOf(database, () => db.eraseUser(user.id))).pages
    }
    // Each count is of folders, with a sheet for each.
    for (const count of [RECORDS_AT_ONCE, 3 * RECORDS_AT_ONCE])
      expect((await pages(count)) / count).toBeLessThan(50)
  })

  test('waits for a write in flight, and refuses later ones', async () => {
    const user = await service.user()
    await using begun = await db.beginWrite(user.id)
    await using late = await db.beginWrite(user.id)
    await begun.posts.create({ title: 'a' })
    await late.posts.list()
    const erasure = admin.delete(at(user))
    await database.untilBlocked()
    await begun.commit()

    expect((await erasure).status).toBe(204)
    await expect(late.posts.create({ title: 'c' })).rejects.toThrow('has been erased')
    expect(await tracesOf(user)).toEqual([])
  })

  test('keeps them out if it breaks off, and is finished by asking again', async () => {
    const user = await withFolders(3)
    const client = new pg.Client(database.superuserUrl)
    await client.connect()
    await client.query(`begin; select from records.folders where owner = '${user.id}' for update`)
    const erasure = admin.delete(at(user))
    await database.untilBlocked()
    await database.sql(
      `select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`,
    )
    await client.end()

    expectProblem(await erasure, 503, 'unavailable')
    expectProblem(await user.get('/v1/me'), 401, 'unauthenticated')
    expectProblem(await admin.patch(at(user), { disabled: false }), 409, 'refused')
    expect((await admin.delete(at(user))).status).toBe(204)
    expect(await tracesOf(user)).toEqual([])
  })

  test('frees their name for a new user, time and again', async () => {
    const ids = new Set()
    for (let round = 0; round < 3; round++) {
      const id = await db.ensureUser('returning')
      ids.add(id)
      await db.eraseUser(id)
      await service.engine.userNamed('returning', { mayBeNew: false }) // As an open stream asks.
      expect(await db.findUser('returning')).toBeUndefined()
    }
    expect(ids.size).toBe(3)
  })
})
