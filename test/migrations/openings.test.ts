import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { generateMigration, migrationsFor } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, creator, defineResource, defineRoles, ref, users } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { migrationsOf } from '../support/database.ts'
import { withActionsTo } from '../support/evolving.ts'

const roles = defineRoles('staff', 'finance')
const author = { field: 'author' }
const ofThePost = { through: 'postId' }
const reviewed = { reviewer: ref(users), deputy: ref(users) }

function blog({ comments = { read: ofThePost }, commentsOwnedBy, ...changes } = {}) {
  const { states = { draft: {}, review: reviewed, published: {} } } = changes
  const base = defineResource({
    name: 'posts',
    singular: 'Post',
    ownedBy: 'team',
    fields: { author: creator(), editor: Type.Optional(ref(users)) },
    initial: 'draft',
    states,
    access: { read: [author, roles.staff], update: author },
    visible: { published: 'members' },
    ...changes,
  })
  const posts = withActionsTo(base, states)
  const ownedBy = commentsOwnedBy ?? changes.ownedBy ?? 'team'
  const fields = { postId: ref(posts) }
  return [
    posts,
    defineResource({ name: 'comments', singular: 'Comment', ownedBy, fields, access: comments }),
  ]
}

const generate = (from, to, words = {}) =>
  generateMigration(catalogOf(blog(to)), migrationsOf(blog(from)), new Intents(words))

/** The sentences of the refusal, without their flags. */
function complaints(from, to, words?) {
  try {
    generate(from, to, words)
    return []
  } catch (error) {
    if (!error.message.startsWith('Nothing was written')) throw error
    return error.message.match(/(?<=^ {2})\S.*/gm)
  }
}

const reading = (...read) => ({ access: { read, update: author } })

describe('start-up notices', () => {
  const writing = { comments: { create: ofThePost } }
  test.each([
    ['an owner', {}, { ownedBy: 'service' }, 'posts, comments'],
    ['a reader', {}, reading(roles.staff), 'posts'],
    ['a writer', {}, { access: { read: [author, roles.staff], update: 'members' } }, 'posts'],
    ['a state of a reader', {}, { visible: { review: 'members' } }, 'posts'],
    ['a role', {}, reading(author, defineRoles('staff').staff), 'posts'],
    [
      'a creator',
      {},
      { fields: { author: ref(users), editor: Type.Optional(ref(users)) } },
      'posts',
    ],
    ["a parent's editable states", writing, { ...writing, editable: ['draft'] }, 'comments'],
  ])('a change of %s', (_what, from, to, drifted) => {
    expect(() => migrationsFor(catalogOf(blog(to)), migrationsOf(blog(from)))).toThrow(
      `: ${drifted}. Run`,
    )
  })
})

test.each([
  ['the order of a rule', reading(author, roles.staff), reading(roles.staff, author, author)],
  [
    'the order of fields in one',
    reading(author, { field: 'editor' }),
    reading({ field: 'editor' }, author),
  ],
  ['editable states that no policy holds', {}, { editable: ['draft'] }],
  ['deletable states', {}, { deletable: ['draft'] }],
])('%s is no change', (_what, from, to) => {
  expect(generate(from, to)).toEqual({ changed: [] })
})

describe('more readers need a word', () => {
  const alone = { comments: {} }
  test.each([
    [
      'a grant',
      reading(author, roles.staff, roles.finance),
      {},
      'the role finance, in draft and in review',
    ],
    ['a state', { visible: { published: 'anyone' } }, {}, 'anyone, in published'],
    [
      'a field',
      reading(author, roles.staff, { field: 'editor' }),
      {},
      'the user in editor, in draft and in review',
    ],
    ['an assignee', { assignee: { review: 'reviewer' } }, {}, 'the assignee, in review'],
    [
      'a backfill of a reader',
      {},
      { backfill: ['posts.author=editor'] },
      'the user in author, in draft and in review',
    ],
    [
      'a move of rows',
      {},
      { 'map-state': ['posts.draft=published:true'] },
      "the team's members, in published that were draft",
    ],
    [
      'a removed state',
      { states: { draft: {}, published: {} } },
      { drop: ['posts.review'] },
      "the team's members, in past versions that were review",
    ],
    [
      'the editors, where they read',
      { access: { read: [roles.staff, 'owner'], update: [author, roles.admin] } },
      {},
      'the role admin, in draft and in review',
    ],
  ])('by %s', (_what, to, words, readers) => {
    expect(complaints(alone, { ...alone, ...to }, words)).toEqual([
      `Stored posts would be opened to ${readers}.`,
    ])
    expect(generate(alone, { ...alone, ...to }, { ...words, open: ['posts'] }).file).toBeDefined()
  })

  test('by another assignee', () => {
    const by = (review) => ({ ...alone, assignee: { review } })
    expect(complaints(by('reviewer'), by('deputy'))).toHaveLength(1)
    const backfill = [`posts.review.reviewer=author`]
    expect(complaints(by('reviewer'), by('reviewer'), { backfill })).toHaveLength(1)
  })

  test("by the assignee of a user's record, though a team's are open to its members", () => {
    const either = { ...alone, ownedBy: ['user', 'team'], ...reading('members') }
    expect(complaints(either, { ...either, assignee: { review: 'reviewer' } })).toEqual([
      'Stored posts would be opened to the assignee, in review.',
    ])
  })

  test('for each resource that is read through the one that opens', () => {
    expect(() => generate({}, { visible: { published: 'anyone' } }, { open: ['posts'] })).toThrow(
      /Stored comments would be opened to anyone through postId\.\n {4}--open comments /,
    )
  })

  test('unless it had those readers already', () => {
    const comments = { read: [ofThePost, roles.finance] }
    const wider = { comments, ...reading(author, roles.staff, roles.finance) }
    expect(complaints({ comments }, wider, { open: ['posts'] })).toEqual([])
  })

  test("by the service's parent, whose roles are not the team's", () => {
    const across = { ownedBy: 'service', commentsOwnedBy: 'team' }
    const from = { ...across, comments: { read: [ofThePost, roles.finance] } }
    const to = { ...from, ...reading(author, roles.staff, roles.finance) }
    expect(complaints(from, to, { open: ['posts'] })).toHaveLength(1)
  })

  test('by a new owner, whatever the rules', () => {
    expect(complaints(alone, { ...alone, ownedBy: 'service' })).toEqual([
      'Stored posts would be handed over to the service, and read by the user in author; the role staff; signed-in users, in published.',
      'Stored comments would be handed over to the service, and read by the service alone.',
    ])
  })

  test('and the word alone is a slip', () => {
    expect(complaints({}, {}, { open: ['posts'] })[0]).toMatch('--open posts matches no change')
  })
})

describe('no word is needed', () => {
  const writer = { field: 'writer' }
  test.each([
    ['to drop a grant', reading(roles.staff), {}],
    ['to go from members to a role', { visible: { published: roles.finance } }, {}],
    [
      'to let more people write',
      { access: { read: [author, roles.staff], update: 'members' } },
      {},
    ],
    ['to move rows to fewer readers', {}, { 'map-state': ['posts.published=draft:true'] }],
    [
      'for a new state',
      {
        states: { draft: {}, review: reviewed, published: {}, famous: {} },
        visible: { published: 'members', famous: 'anyone' },
      },
      {},
    ],
    [
      'to rename a state',
      { states: { draft: {}, review: reviewed, live: {} }, visible: { live: 'members' } },
      { rename: ['posts.published=live'] },
    ],
    [
      'to rename a field',
      {
        fields: { writer: creator(), editor: Type.Optional(ref(users)) },
        access: { read: [writer, roles.staff] },
      },
      { rename: ['posts.author=writer'] },
    ],
    [
      'to rename a role',
      reading(author, defineRoles('crew', 'finance').crew),
      { rename: ['role:staff=crew'] },
    ],
    ['to rename the parent', { name: 'articles' }, { rename: ['posts=articles'] }],
  ])('%s', (_what, to, words) => {
    expect(complaints({}, to, words)).toEqual([])
  })
})

test('a role that is gone must be renamed or dropped', () => {
  const to = reading(author, defineRoles('staff', 'accounts').staff)
  expect(() => generate({}, to)).toThrow(
    /The role finance is gone.*\n +--rename role:finance=accounts .*\n +--drop role:finance /,
  )
  const { file } = generate({}, to, { drop: ['role:finance'] })
  expect(readFileSync(file, 'utf8')).toContain("forget_role('finance')")
})
