// Records that cascade, in a database of the importing file's own. Each test starts with none, as a new user.
import { randomUUID } from 'node:crypto'
import { beforeEach } from 'vitest'
import { Type, can, defineResource, openDatabase, ref, serverSet } from '../../index.ts'
import { createDatabase, migrationsOf } from './database.ts'
import { kept } from './service.ts'

const under = (name) => Type.Optional(ref({ name }, { onDelete: 'cascade' }))

const nodes = defineResource({ name: 'nodes', singular: 'Node', fields: { up: under('nodes') } })

const plainFolders = defineResource({
  name: 'folders',
  singular: 'Folder',
  fields: {
    name: Type.String({ default: '' }),
    up: under('folders'),
    weight: under('folders'),
    lost: serverSet(Type.Integer({ default: 0 })),
  },
})
const pins = defineResource({
  name: 'pins',
  singular: 'Pin',
  fields: { target: ref(plainFolders), holder: under('folders') },
})
let hook
const folders = plainFolders.after('delete', {
  needs: [
    can(plainFolders, 'read', 'create', 'update', 'delete'),
    can(nodes, 'delete'),
    can(pins, 'create', 'update'),
  ],
  run: (tx, folder, change) => hook?.(tx, folder, change),
})

export const database = kept(await createDatabase())
const resources = [nodes, folders, pins]
export const db = kept(
  await openDatabase({ url: database.url, resources, migrations: migrationsOf(resources) }),
)
for (const { name } of resources) {
  await database.sql(`alter table records.${name} set (autovacuum_enabled = false)`)
}

export let user
export const changeUser = async () => (user = await db.ensureUser(randomUUID()))
/** Sets what the hook on a folder's delete does. */
export const onDelete = (run) => (hook = run)

beforeEach(async () => {
  await changeUser()
  hook = undefined
  await database.sql(`
    truncate records.nodes, records.folders, records.pins;
    delete from pg_statistic where starelid in ('records.nodes'::regclass, 'records.folders'::regclass)`)
})

export const write = (work) => db.write(user, work)
export const count = (resource) => db.read(user, (tx) => tx[resource].count())
export const idOf = (n) => `00000000-0000-7000-8000-${String(n).padStart(12, '0')}`
const idSql = (n) => `('00000000-0000-7000-8000-' || lpad((${n})::text, 12, '0'))::uuid`

/** Records 1 to `size`, in which each `i` but the first is under the record `parent`. */
export const grow = (resource, size, parent, owner = user) =>
  database.sql(
    `insert into records.${resource} (id, owner, up)
      select ${idSql('i')}, $1, case when i > 1 then ${idSql(parent)} end from generate_series(1, ${size}) i`,
    [owner],
  )
