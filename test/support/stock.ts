// Resources with each kind of unique key.
import {
  Problem,
  Type,
  can,
  createOnly,
  creator,
  defineResource,
  openDatabase,
  ref,
  users,
  writeOnly,
} from '../../index.ts'
import { migrationsOf } from './database.ts'
import { kept, startService } from './service.ts'
import { roles } from './sharing.ts'

export const parts = defineResource({
  name: 'parts',
  singular: 'Part',
  fields: {
    sku: Type.String(),
    name: Type.String(),
    stock: Type.Integer({ minimum: 0, default: 5 }),
    barcode: Type.Optional(Type.String()),
    origin: createOnly(Type.String({ default: 'here' })),
    pin: writeOnly(Type.Optional(Type.String())),
    tags: Type.Array(Type.String(), { default: [] }),
    due: Type.Optional(Type.String({ format: 'date-time' })),
  },
  unique: ['sku', 'barcode', 'pin'],
  formats: ['csv'],
  initial: 'loose',
  states: { loose: {}, lent: { to: ref(users) }, sealed: {} },
  assignee: { lent: 'to' },
  editable: ['loose', 'lent'],
})
  .transition('seal', { from: 'loose', to: 'sealed' })
  .transition('lend', {
    from: 'loose',
    to: 'lent',
    input: { to: ref(users) },
    apply: (_part, stateData) => ({ state: 'lent', stateData }),
  })

export const contacts = defineResource({
  name: 'contacts',
  singular: 'Contact',
  fields: {
    email: Type.String(),
    book: Type.String({ default: 'home' }),
    prefs: Type.Object(
      { theme: Type.String({ default: 'light' }), size: Type.Optional(Type.Integer()) },
      { default: {} },
    ),
  },
  unique: [['book', { ignoreCase: 'email' }]],
})

/** Each write of a bin leaves a note, and adds one to its part's stock. */
export const notes = defineResource({
  name: 'notes',
  singular: 'Note',
  fields: { text: Type.String() },
})

export const bins = defineResource({
  name: 'bins',
  singular: 'Bin',
  fields: {
    code: Type.String(),
    label: Type.Optional(Type.String()),
    size: Type.Integer({ default: 1 }),
    partId: ref(parts),
  },
  unique: ['code', 'label'],
})
  .after('create', {
    needs: [can(notes, 'create'), can(parts, 'update')],
    run: async (tx, { code, partId }) => {
      await tx.notes.create({ text: `${code} made` })
      await tx.parts.update(partId, ({ stock }) => ({ stock: stock + 1 }))
    },
  })
  .after('update', {
    needs: [can(notes, 'create'), can(parts, 'update')],
    run: async (tx, { code, size, partId }, { previous }) => {
      await tx.notes.create({ text: `${code} ${previous.size} to ${size}` })
      await tx.parts.update(partId, ({ stock }) => ({ stock: stock + 1 }))
      if (size === 404) throw new Problem('not_found', 'There is no such size.')
    },
  })

const author = { field: 'author' } as const

/** A team's. All read the ones that are shown, and only its author changes one. */
export const pages = defineResource({
  name: 'pages',
  singular: 'Page',
  ownedBy: 'team',
  fields: {
    slug: Type.String(),
    topic: Type.Optional(Type.String()),
    text: Type.String({ default: '' }),
    author: creator(),
  },
  unique: ['slug', ['author', 'topic']],
  initial: 'hidden',
  states: { hidden: {}, shown: {} },
  access: {
    read: [author, roles.admin],
    create: roles.staff,
    update: [author, roles.admin],
    delete: author,
  },
  visible: { shown: 'members' },
}).transition('show', { from: 'hidden', to: 'shown' })

export const resources = [parts, contacts, notes, bins, pages]

/** A service and a library handle on one database, until the end of the test file. */
export async function startStock() {
  const migrations = migrationsOf(resources)
  const service = kept(await startService({ resources, migrations }))
  const db = kept(await openDatabase({ url: service.database.url, resources, migrations }))
  return { service, db }
}
