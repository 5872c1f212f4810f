import { Type, defineResource, ref } from '../../index.ts'
import { withActionsTo } from '../support/evolving.ts'

export const text = Type.String()

export function blog({
  fields = {},
  replies = {},
  states = { draft: {}, published: {} },
  ...more
} = {}) {
  const base = defineResource({
    name: 'posts',
    singular: 'Post',
    fields: { slug: text, ...fields },
    unique: ['slug'],
    searchable: ['slug'],
    initial: 'draft',
    states,
    ...more,
  })
  const posts = withActionsTo(base, states)
  const child = { name: 'replies', singular: 'Reply', ownedBy: more.ownedBy }
  const postId = ref(posts, { onDelete: 'cascade' })
  return [posts, defineResource({ ...child, fields: { postId }, ...replies })]
}

export const feedOf = async (caller, query = '') =>
  (await caller.get(`/v1/events${query}`)).body.items
export const historyOf = async (caller, id) =>
  (await caller.get(`/v1/posts/${id}/history`)).body.items?.map(({ record }) => record)
