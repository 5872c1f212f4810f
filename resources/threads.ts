import { Type, defineResource, serverSet } from '../index.ts'

export const threads = defineResource({
  name: 'threads',
  singular: 'Thread',
  description: 'Conversations. Deleting one deletes its comments.',
  fields: {
    title: Type.String({ examples: ['Holiday plans'] }),
    commentCount: serverSet(Type.Integer({ minimum: 0, default: 0 })),
  },
  formats: ['csv'],
})
