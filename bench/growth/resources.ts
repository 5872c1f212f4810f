// The shipped service, and the kinds of field and reference that it lacks.
import { Type, defineResource, ref, users } from '../../dist/index.js'
import { resources as shipped } from '../../dist/resources/index.js'

const nodes = defineResource({
  name: 'nodes',
  singular: 'Node',
  fields: { parentId: Type.Optional(ref({ name: 'nodes' }, { onDelete: 'cascade' })) },
})

const cards = defineResource({
  name: 'cards',
  singular: 'Card',
  fields: {
    meta: Type.Optional(Type.Object({})),
    points: Type.Optional(Type.Array(Type.Object({ x: Type.Integer() }), { uniqueItems: true })),
  },
  initial: 'idle',
  states: { idle: {}, lent: { to: ref(users) } },
  assignee: { lent: 'to' },
})
  .transition('lend', {
    from: 'idle',
    to: 'lent',
    input: { to: ref(users) },
    apply: (_card, { to }) => ({ state: 'lent', stateData: { to } }),
  })
  .transition('recall', { from: 'lent', to: 'idle' })

export const resources = [...shipped, nodes, cards] as const
