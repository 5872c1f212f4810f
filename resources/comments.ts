import { type Can, type Id, Type, can, createOnly, defineResource, ref } from '../index.ts'
import { threads } from './threads.ts'

export const comments = defineResource({
  name: 'comments',
  singular: 'Comment',
  description: "What is said in a thread. The thread's count changes in the same transaction.",
  fields: {
    threadId: createOnly(ref(threads, { onDelete: 'cascade' })),
    body: Type.String({ examples: ['Somewhere warm?'] }),
  },
  formats: ['csv'],
})
  .after('create', {
    needs: [can(threads, 'update')],
    run: (tx, { threadId }) => recount(tx, threadId, +1),
  })
  .after('delete', {
    needs: [can(threads, 'update')],
    run: async (tx, { threadId }, { cascadedFrom }) => {
      // A thread that is itself being deleted needs no count.
      if (cascadedFrom !== threads.name) await recount(tx, threadId, -1)
    },
  })

async function recount(
  tx: Can<typeof threads, 'update'>,
  id: Id<typeof threads>,
  change: number,
): Promise<void> {
  await tx.threads.set(id, ({ commentCount }) => ({ commentCount: commentCount + change }))
}
