import { Type, defineResource, ref, users } from '../index.ts'

const time = Type.String({ format: 'date-time' })
const comment = Type.Object({ author: ref(users), text: Type.String(), at: time })

export const documents = defineResource({
  name: 'documents',
  singular: 'Document',
  description: 'Writing that a reviewer must approve. The reviewer sees it only during the review.',
  fields: {
    title: Type.String({ examples: ['Proposal'] }),
    content: Type.String({ default: '' }),
  },
  formats: ['csv'],
  searchable: ['title', 'content'],
  initial: 'draft',
  states: {
    draft: {},
    review: { reviewer: ref(users), comments: Type.Array(comment) },
    published: { publishedAt: time, approvedBy: ref(users) },
    archived: {},
  },
  editable: ['draft'],
  assignee: { review: 'reviewer' },
})
  .transition('submit', {
    from: 'draft',
    to: 'review',
    input: { reviewer: ref(users) },
    apply: (_draft, { reviewer }) => ({ state: 'review', stateData: { reviewer, comments: [] } }),
  })
  .inPlace('comment', {
    in: 'review',
    by: ['owner', 'assignee'],
    input: { text: Type.String() },
    apply: (review, { text }, { actor, now }) => {
      review.comments.push({ author: actor, text, at: now })
    },
  })
  .transition('withdraw', { from: 'review', to: 'draft' })
  .transition('decide', {
    from: 'review',
    to: ['published', 'draft'],
    by: 'assignee',
    input: { approve: Type.Boolean() },
    apply: (_document, { approve }, { actor, now }) =>
      approve
        ? { state: 'published', stateData: { publishedAt: now, approvedBy: actor } }
        : { state: 'draft', stateData: {} },
  })
  .transition('archive', { from: ['draft', 'published'], to: 'archived' })
