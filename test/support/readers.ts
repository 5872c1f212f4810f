// A resource for each way in which a member can come to read a record.
import { Type, creator, defineResource, defineRoles, ref, users } from '../../index.ts'

const roles = defineRoles('finance', 'staff')
const people = () => Type.Array(ref(users), { default: [] })
const text = () => Type.String({ default: '' })

export const papers = defineResource({
  name: 'papers',
  singular: 'Paper',
  ownedBy: 'team',
  fields: {
    author: creator(),
    watchers: people(),
    signer: Type.Optional(ref(users)),
    witnesses: people(),
    text: text(),
    rank: Type.Integer({ default: 0 }),
    level: Type.Union([Type.Literal('low'), Type.Literal('high')], { default: 'low' }),
  },
  indexes: ['rank', 'level'],
  searchable: ['text'],
  formats: ['csv'],
  initial: 'draft',
  states: { draft: {}, inReview: { reviewer: ref(users) }, held: {}, paid: {}, filed: {} },
  assignee: { inReview: 'reviewer' },
  access: { read: [{ field: 'author' }, { field: 'watchers' }, roles.admin], create: 'members' },
  visible: {
    inReview: roles.staff,
    held: [{ field: 'signer' }, { field: 'witnesses' }],
    paid: roles.finance,
    filed: roles.staff,
  },
})
  .transition('ask', {
    from: 'draft',
    to: 'inReview',
    by: 'members',
    input: { reviewer: ref(users) },
    apply: (_paper, stateData) => ({ state: 'inReview', stateData }),
  })
  .transition('hold', { from: 'inReview', to: 'held', by: 'members' })
  .transition('pay', { from: 'held', to: 'paid', by: 'members' })
  .transition('file', { from: 'paid', to: 'filed', by: 'members' })

export const notes = defineResource({
  name: 'notes',
  singular: 'Note',
  ownedBy: 'team',
  fields: { paperId: ref(papers), text: text() },
  formats: ['csv'],
  access: { read: { through: 'paperId' } },
})

export const marks = defineResource({
  name: 'marks',
  singular: 'Mark',
  ownedBy: 'team',
  fields: { noteId: Type.Optional(ref(notes)), marker: Type.Optional(ref(users)), text: text() },
  formats: ['csv'],
  access: { read: [{ through: 'noteId' }, { field: 'marker' }] },
})

export const shelves = defineResource({
  name: 'shelves',
  singular: 'Shelf',
  ownedBy: 'service',
  fields: { keeper: ref(users) },
  access: { read: { field: 'keeper' } },
})

export const boxes = defineResource({
  name: 'boxes',
  singular: 'Box',
  ownedBy: 'team',
  fields: { shelfId: ref(shelves), text: text() },
  formats: ['csv'],
  access: { read: { through: 'shelfId' } },
})

export const resources = [papers, notes, marks, shelves, boxes]
