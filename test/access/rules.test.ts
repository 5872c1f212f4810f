// Rules in their less usual shapes.
import { describe, expect, test } from 'vitest'
import {
  Type,
  creator,
  defineResource,
  defineRoles,
  openDatabase,
  ref,
  users,
} from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { newTeam, setRoles } from '../support/teams.ts'

const roles = defineRoles('staff')
const only = <const Who>(who: Who) => ({ read: who, create: who, update: who, delete: who })

const folders = defineResource({
  name: 'folders',
  singular: 'Folder',
  ownedBy: 'team',
  // PL/pgSQL has a variable of this name.
  fields: { found: Type.Array(ref(users), { default: [] }) },
  access: only([roles.staff, { field: 'found' }]),
})

const sheets = defineResource({
  name: 'sheets',
  singular: 'Sheet',
  ownedBy: 'team',
  fields: { folderId: ref(folders) },
  access: only({ through: 'folderId' }),
})

const nothing = { needs: [], run: () => {} } as const

const cells = defineResource({
  name: 'cells',
  singular: 'Cell',
  ownedBy: 'team',
  fields: { sheetId: ref(sheets, { onDelete: 'cascade' }) },
  initial: 'plain',
  states: { plain: {}, bold: {} },
  access: only({ through: 'sheetId' }),
})
  .transition('stress', { from: 'plain', to: 'bold' })
  .after('update', nothing)
  .after('delete', nothing)
  .after('stress', nothing)

const tickets = defineResource({
  name: 'tickets',
  singular: 'Ticket',
  ownedBy: 'team',
  fields: {
    opener: creator(),
    rival: Type.Optional(ref(users)),
    barred: Type.Optional(Type.Array(ref(users))),
  },
  initial: 'open',
  states: { open: {}, taken: { taker: ref(users) } },
  assignee: { taken: 'taker' },
  access: { read: 'members', create: 'owner', update: ['assignee', roles.staff] },
}).transition('take', {
  from: 'open',
  to: 'taken',
  by: 'members',
  notBy: [{ field: 'rival' }, { field: 'barred' }],
  input: { folderId: Type.Optional(ref(folders)) },
  apply: (_ticket, _input, { actor }) => ({ state: 'taken', stateData: { taker: actor } }),
})

const resources = [folders, sheets, cells, tickets] as const
const service = kept(await startService({ resources }))
const db = kept(
  await openDatabase({ url: service.database.url, resources, migrations: migrationsOf(resources) }),
)
const office = () => newTeam(service, { staff: ['staff'], member: [] })

test("`create: 'owner'` admits those editors whom a new record can have", async () => {
  const { staff, member } = await office()
  await staff.create('tickets', {})
  expect((await staff.post('/v1/tickets/import', [{}])).body).toMatchObject({ created: 1 })
  expectProblem(await member.post('/v1/tickets', {}), 403, 'forbidden', {
    detail: 'Only the role staff can create this Ticket.',
  })
})

test('`notBy` bars whom a field or a list names, and nobody while they are unset', async () => {
  const { staff, member } = await office()
  const take = async (fields) =>
    (await member.post(`/v1/tickets/${(await staff.create('tickets', fields)).id}/take`)).status
  expect(await take({})).toBe(200)
  expect(await take({ rival: member.id })).toBe(403)
  expect(await take({ barred: [staff.id, member.id] })).toBe(403)
})

test('a list of readers may have any name', async () => {
  const { staff, member } = await office()
  const folder = await staff.create('folders', { found: [member.id] })
  await staff.create('folders', {})
  expect(await member.all('/v1/folders')).toEqual([folder])
})

test("a role that is lost during a transaction no longer opens a reference in an action's input", async () => {
  const { id: team, staff } = await office()
  const folder = await staff.create('folders', {})
  await using tx = await db.beginWrite({ user: staff.id, team })
  const [first, second] = [await tx.tickets.create({}), await tx.tickets.create({})]
  await tx.tickets.take(first, { folderId: folder.id })

  await setRoles(service, team, staff, [])
  await expect(tx.tickets.take(second, { folderId: folder.id })).rejects.toMatchObject({
    code: 'unknown_reference',
  })
})

describe('a write through two parents waits for the upper one before it holds the lower', () => {
  test.each([
    ['create', (user, { sheetId }) => user.post('/v1/cells', { sheetId }), 201],
    ['import', (user, { sheetId }) => user.post('/v1/cells/import', [{ sheetId }]), 200],
    ['update', (user, { id }) => user.patch(`/v1/cells/${id}`, {}), 200],
    ['action', (user, { id }) => user.post(`/v1/cells/${id}/stress`), 200],
    ['delete', (user, { id }) => user.delete(`/v1/cells/${id}`), 204],
  ])('%s', async (_name, write, status) => {
    const { id: team, staff } = await office()
    const folder = await staff.create('folders', {})
    const sheet = await staff.create('sheets', { folderId: folder.id })
    const cell = await staff.create('cells', { sheetId: sheet.id })
    await using tx = await db.beginWrite({ user: staff.id, team })
    await tx.folders.update(folder.id, {})

    const waiting = write(staff, cell)
    await service.database.untilBlocked()
    // Whoever deletes the sheet holds the folder first, and would deadlock here.
    const free = await service.database.sql(
      'select id from records.sheets where id = $1 for update skip locked',
      [sheet.id],
    )
    await tx.commit()
    expect((await waiting).status).toBe(status)
    expect(free).toEqual([{ id: sheet.id }])
  })
})
