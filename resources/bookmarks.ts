import { Type, defineResource } from '../index.ts'

export const bookmarks = defineResource({
  name: 'bookmarks',
  singular: 'Bookmark',
  description: 'Links to keep. Each URL is kept once per user.',
  fields: {
    url: Type.String({ format: 'http-url', maxLength: 8192 }),
    title: Type.String({ default: '', examples: ['Example'] }),
    notes: Type.String({ default: '' }),
    tags: Type.Array(Type.String(), { default: [], examples: [['reading']] }),
    unread: Type.Boolean({ default: false }),
    savedAt: Type.Optional(Type.String({ format: 'date-time' })),
  },
  unique: ['url'],
  searchable: ['title', 'notes', 'url', 'tags'],
  formats: ['csv', 'html'],
})
