import { Type, can, defineRoute } from '../index.ts'
import { bookmarks } from './bookmarks.ts'
import { comments } from './comments.ts'
import { documents } from './documents.ts'
import { tasks } from './tasks.ts'
import { threads } from './threads.ts'

const count = Type.Integer({ minimum: 0 })
const total = Type.Object({ total: count })
const taskStates = { new: count, inProgress: count, complete: count }
const documentStates = { draft: count, review: count, published: count, archived: count }

export const dashboard = defineRoute({
  method: 'GET',
  path: '/v1/dashboard',
  operationId: 'getDashboard',
  summary: 'Your counts per resource and state, from one snapshot',
  needs: [
    can(bookmarks, 'read'),
    can(tasks, 'read'),
    can(documents, 'read'),
    can(threads, 'read'),
    can(comments, 'read'),
  ],
  response: Type.Object({
    bookmarks: total,
    tasks: Type.Object({ total: count, states: Type.Object(taskStates) }),
    documents: Type.Object({ total: count, states: Type.Object(documentStates) }),
    threads: total,
    comments: total,
  }),
  handle: async (tx) => ({
    bookmarks: { total: await tx.bookmarks.count() },
    tasks: await byState(taskStates, (state) => tx.tasks.count({ where: { state } })),
    documents: await byState(documentStates, (state) => tx.documents.count({ where: { state } })),
    threads: { total: await tx.threads.count() },
    comments: { total: await tx.comments.count() },
  }),
})

async function byState<State extends string>(
  names: Record<State, unknown>,
  countIn: (state: State) => Promise<number>,
): Promise<{ total: number; states: Record<State, number> }> {
  const counts = { total: 0, states: {} as Record<State, number> }
  for (const state in names) {
    counts.states[state] = await countIn(state)
    counts.total += counts.states[state]
  }
  return counts
}
