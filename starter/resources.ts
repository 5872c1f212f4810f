import { Type, defineResource } from 'typestate-records'

// After a change here, `npm run generate` writes the migration for it.
export const posts = defineResource({
  name: 'posts',
  singular: 'Post',
  fields: {
    title: Type.String({ minLength: 1 }),
    body: Type.String({ default: '' }),
  },
  initial: 'draft',
  states: {
    draft: {},
    published: { publishedAt: Type.String({ format: 'date-time' }) },
  },
})
  .transition('publish', {
    from: 'draft',
    to: 'published',
    apply: (_post, _input, { now }) => ({ state: 'published', stateData: { publishedAt: now } }),
  })
  .transition('retract', { from: 'published', to: 'draft' })

export const resources = [posts] as const
