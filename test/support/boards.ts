import { Type, defineResource, ref, users } from '../../index.ts'

// A user's boards hold lanes, which hold slips, which have remarks.
export const boards = defineResource({
  name: 'boards',
  singular: 'Board',
  fields: {
    title: Type.String({ default: '' }),
    notes: Type.Optional(Type.String()),
    pin: Type.Optional(Type.String({ writeOnly: true })),
    lead: Type.Optional(ref(users)),
    guests: Type.Optional(Type.Array(ref(users))),
    parentId: Type.Optional(ref({ name: 'boards' })),
  },
  searchable: ['title'],
})

export const lanes = defineResource({
  name: 'lanes',
  singular: 'Lane',
  fields: {
    boardId: ref(boards),
    name: Type.String({ default: '' }),
    rank: Type.Integer({ default: 0 }),
    case: Type.Optional(Type.Integer()),
  },
  indexes: [['boardId', 'rank'], ['boardId', { sorted: 'name' }], ['case']],
})

export const slips = defineResource({
  name: 'slips',
  singular: 'Slip',
  fields: {
    laneId: ref(lanes),
    text: Type.String({ default: '' }),
    points: Type.Integer({ default: 1 }),
  },
  initial: 'open',
  states: { open: {}, done: { outcome: Type.String({ default: 'fine' }) } },
  validate: { done: ({ points }) => (points ? undefined : 'A done slip has points.') },
})
  .transition('finish', { from: 'open', to: 'done' })
  .transition('reopen', { from: 'done', to: 'open' })

export const remarks = defineResource({
  name: 'remarks',
  singular: 'Remark',
  fields: { slipId: ref(slips), text: Type.String({ default: '' }) },
})

export const resources = [boards, lanes, slips, remarks]

/** A query string. An object goes as JSON. */
export function asking(parameters: Record<string, unknown>) {
  const texts = Object.entries(parameters).map(([name, value]) => [
    name,
    typeof value === 'object' ? JSON.stringify(value) : String(value),
  ])
  return `?${new URLSearchParams(texts)}`
}
