// The shipped service, and the kinds of field and reference that it lacks.
import {
  type Id,
  Problem,
  Type,
  can,
  defineResource,
  defineRoute,
  ref,
  users,
} from '../../dist/index.js'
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

const votes = defineResource({
  name: 'votes',
  singular: 'Vote',
  fields: { nodeId: ref(nodes), spoilt: Type.Boolean() },
}).after('create', {
  needs: [can(nodes, 'read')],
  run: async (tx, { nodeId, spoilt }) => {
    await tx.nodes.get(nodeId)
    if (spoilt) throw new Problem('refused', 'It is spoilt.')
  },
})

const withdrawal = defineRoute({
  method: 'POST',
  path: '/v1/withdrawals',
  operationId: 'withdrawVotes',
  summary: 'Deletes votes, with a call for each',
  needs: [can(votes, 'delete')],
  body: { ids: Type.Array(Type.String({ format: 'uuid' })) },
  response: Type.Object({}),
  handle: async (tx, { body }) => {
    for (const id of body.ids) await tx.votes.delete(id as Id<typeof votes>)
    return {}
  },
})

export const routes = [withdrawal] as const
export const resources = [...shipped, nodes, cards, votes] as const
