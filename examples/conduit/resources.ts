import type { TString } from '@fastify/type-provider-typebox'
import { Type, createOnly, defineResource, ref, users } from 'typestate-records'

const self = { field: 'user' } as const
const author = { through: 'authorId' } as const // Whoever may edit that profile: only its user.
const user = createOnly(ref(users))
const text = (maxLength: number): TString => Type.String({ minLength: 1, maxLength })

/** A rule is for a whole record, so what is private is kept apart from the profile. */
export const accounts = defineResource({
  name: 'accounts',
  singular: 'Account',
  ownedBy: 'service',
  fields: { user, email: Type.String({ format: 'email' }), passwordHash: Type.String() },
  unique: ['user', { ignoreCase: 'email' }],
  access: { read: self, update: self },
})

export const profiles = defineResource({
  name: 'profiles',
  singular: 'Profile',
  ownedBy: 'service',
  fields: {
    user,
    username: Type.String({ maxLength: 50, pattern: '^[^\\s./][^/]*$' }),
    bio: Type.String({ maxLength: 1000, default: '' }),
    image: Type.String({ maxLength: 2000, default: '' }),
  },
  unique: ['user', { ignoreCase: 'username' }],
  access: { read: 'anyone', update: self },
})

export const follows = defineResource({
  name: 'follows',
  singular: 'Follow',
  ownedBy: 'service',
  fields: { profileId: ref(profiles), user },
  unique: [['profileId', 'user']],
  access: { read: 'anyone', create: self, update: self, delete: self },
})

export const articles = defineResource({
  name: 'articles',
  singular: 'Article',
  ownedBy: 'service',
  fields: {
    authorId: createOnly(ref(profiles)),
    key: createOnly(Type.String()),
    title: text(200),
    description: text(1000),
    body: text(100_000),
    tagList: Type.Array(text(50), { maxItems: 20, default: [] }),
  },
  unique: ['key'],
  searchable: ['tagList'],
  access: { read: 'anyone', create: author, update: author, delete: author },
})

const articleId = ref(articles, { onDelete: 'cascade' })
export const favorites = defineResource({
  name: 'favorites',
  singular: 'Favorite',
  ownedBy: 'service',
  fields: { articleId, user },
  unique: [['articleId', 'user']],
  access: { read: 'anyone', create: self, update: self, delete: self },
})

export const comments = defineResource({
  name: 'comments',
  singular: 'Comment',
  ownedBy: 'service',
  fields: { articleId, authorId: ref(profiles), number: Type.Integer(), body: text(10_000) },
  unique: [['articleId', 'number']],
  access: { read: 'anyone', create: author, delete: author },
})

/** With no `access`, only the service reaches these. */
const keys = defineResource({
  name: 'keys',
  singular: 'Key',
  ownedBy: 'service',
  fields: { purpose: Type.String(), value: createOnly(Type.String()) },
  unique: ['purpose'],
})

export const resources = [accounts, profiles, follows, articles, favorites, comments, keys] as const
