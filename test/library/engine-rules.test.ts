import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { Type, can, defineResource, openDatabase, ref } from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { times } from '../support/http.ts'
import { kept } from '../support/service.ts'

const deleted: string[] = []

const folders = defineResource({
  name: 'folders',
  singular: 'Folder',
  fields: {
    name: Type.String(),
    parentId: Type.Optional(ref({ name: 'folders' }, { onDelete: 'cascade' })),
  },
}).after('delete', {
  run: (_tx, { name }, { cascadedFrom }) => deleted.push(`${name} ${cascadedFrom ?? 'itself'}`),
})

const pins = defineResource({ name: 'pins', singular: 'Pin', fields: { folderId: ref(folders) } })

const plainEchoes = defineResource({ name: 'echoes', singular: 'Echo', fields: {} })
const echoes = plainEchoes.after('create', {
  needs: [can(plainEchoes, 'create')],
  run: (tx) => tx.echoes.create({}),
})

const lamps = defineResource({
  name: 'lamps',
  singular: 'Lamp',
  fields: {},
  initial: 'off',
  states: { off: {}, on: { watts: Type.Integer() } },
})
  .transition('wander', { from: 'off', to: 'on', apply: () => ({ state: 'off', stateData: {} }) })
  .transition('dawdle', {
    from: 'off',
    to: 'on',
    apply: async () => ({ state: 'on', stateData: { watts: 1 } }),
  })
  .transition('fumble', {
    from: 'off',
    to: 'on',
    apply: () => ({ state: 'on', stateData: { watts: 'many' } }),
  })
  .inPlace('leap', { in: 'off', apply: () => ({ state: 'on', stateData: { watts: 1 } }) })
  .transition('mumble', { from: 'off', to: 'off', guard: () => false })
  .transition('shelve', { from: 'off', to: 'off', input: { folderId: ref(folders) } })

const database = kept(await createDatabase())
const resources = [folders, pins, echoes, lamps]
const db = kept(
  await openDatabase({ url: database.url, resources, migrations: migrationsOf(resources) }),
)
const user = await db.ensureUser('ada')

test.each([
  ['wander', 'with the state on'],
  ['dawdle', 'must synchronously return'],
  ['fumble', 'the definition does not allow: `watts` must be'],
  ['leap', 'return nothing'],
  ['mumble', 'a key of its `refusals`'],
])('an action that breaks its own definition (%s) stores nothing', async (action, message) => {
  await db.write(user, async (tx) => {
    const lamp = await tx.lamps.create({})
    await expect(tx.lamps[action](lamp)).rejects.toThrow(message)
    expect(await tx.lamps.get(lamp.id)).toEqual(lamp)
  })
})

test("a reference in an action's input is checked per owner", async () => {
  const foreign = await db.write(await db.ensureUser('eve'), (tx) =>
    tx.folders.create({ name: 'a' }),
  )
  await db.write(user, async (tx) => {
    const lamp = await tx.lamps.create({})
    for (const folderId of [foreign.id, randomUUID()]) {
      await expect(tx.lamps.shelve(lamp, { folderId })).rejects.toMatchObject({
        code: 'unknown_reference',
      })
    }
    const own = await tx.folders.create({ name: 'own' })
    expect((await tx.lamps.shelve(lamp, { folderId: own.id })).version).toBe(2)
  })
})

test('a cascade runs the hooks of every record, deepest first, even round a cycle', async () => {
  deleted.length = 0
  await db.write(user, async (tx) => {
    const root = await tx.folders.create({ name: 'root' })
    const child = await tx.folders.create({ name: 'child', parentId: root.id })
    const leaf = await tx.folders.create({ name: 'leaf', parentId: child.id })
    await tx.folders.delete(await tx.folders.update(root, { parentId: leaf.id }))
  })
  expect(deleted).toEqual(['leaf folders', 'child folders', 'root itself'])
})

test('a cascade larger than one batch misses nothing', async () => {
  deleted.length = 0
  await db.write(user, async (tx) => {
    const root = await tx.folders.create({ name: 'root' })
    await times(520, () => tx.folders.create({ name: 'child', parentId: root.id }))
    await tx.folders.delete(root)
  })
  expect(deleted).toEqual([...Array(520).fill('child folders'), 'root itself'])
  expect(await db.read(user, (tx) => tx.folders.count({ where: { name: 'child' } }))).toBe(0)
})

test('a restriction anywhere in a cascade undoes all of it', async () => {
  const { root, child } = await db.write(user, async (tx) => {
    const root = await tx.folders.create({ name: 'root' })
    const child = await tx.folders.create({ name: 'child', parentId: root.id })
    await tx.pins.create({ folderId: child.id })
    return { root, child }
  })

  await expect(db.write(user, (tx) => tx.folders.delete(root))).rejects.toMatchObject({
    code: 'still_referenced',
  })
  const left = await db.read(user, (tx) =>
    Promise.all([root, child].map(({ id }) => tx.folders.get(id))),
  )
  expect(left).toEqual([root, child])
})

test('a hook that sets itself off is stopped', async () => {
  await expect(db.write(user, (tx) => tx.echoes.create({}))).rejects.toThrow(
    'Hooks are nested 16 deep',
  )
  expect(await db.read(user, (tx) => tx.echoes.count())).toBe(0)
})
