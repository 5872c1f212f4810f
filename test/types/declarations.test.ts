import { expect, test } from 'vitest'
import { compile } from '../support/compiler.ts'

test("a user's declaration file can spell whatever access gives them", () => {
  const program = `
    import { can, creator, defineResource, service, visitor } from 'typestate-records'
    import type { AnyResource, Database, ReadWrite, TeamId, UserId } from 'typestate-records'
    import { createClient } from 'typestate-records/client'

    export const posts = defineResource({
      name: 'posts',
      singular: 'Post',
      ownedBy: ['user', 'team'],
      fields: { author: creator() },
      initial: 'draft',
      states: { draft: {}, published: {} },
      visible: { published: 'anyone' },
      deletable: ['draft'],
    }).transition('publish', { from: 'draft', to: 'published', by: 'service' })
    declare const db: Database<ReadWrite, [typeof posts]>, user: UserId, team: TeamId

    export const methods = { ...db }
    export const opened = [db.beginWrite({ user, team }), db.beginWrite(service)] as const
    export const visiting = db.beginRead({ user: visitor, team })
    export const feed = db.events({ user, team })
    export const need = can(posts, 'publish')
    export const needOf = <R extends AnyResource>(resource: R) => can(resource, 'read')
    export const member = { ...createClient<[typeof posts]>({ baseUrl: '', token: '', team }) }
    export const guest = { ...createClient<[typeof posts]>({ baseUrl: '', team }) }`
  const errorsIn = compile({ 'test/user/program.ts': program }, { declaration: true })

  expect(errorsIn('test/user/program.ts')).toEqual([])
})

test("a user's declaration file can spell the plugin and its schemas", () => {
  const program = `
    import { records, schemasOf } from 'typestate-records/fastify'
    import { resources, tasks } from 'typestate-records/resources'

    export const api = records({ resources, authenticate: () => undefined })
    export const replica = records({ resources, authenticate: () => undefined, readOnly: true })
    export const { read, write } = api
    export const schemas = { ...schemasOf(tasks) }
    export const { properties } = schemas.create`
  const errorsIn = compile({ 'test/user/program.ts': program }, { declaration: true })

  expect(errorsIn('test/user/program.ts')).toEqual([])
})

test("a user's declaration file can spell the reads, and whatever they give", () => {
  const program = `
    import { Type, can, creator, defineResource, ref } from 'typestate-records'
    import type { AnyResource, Can, ListOptions, ReadWrite, Transaction, Visitor } from 'typestate-records'

    export const posts = defineResource({
      name: 'posts',
      singular: 'Post',
      ownedBy: 'service',
      fields: { author: creator(), slug: Type.String(), due: Type.String({ format: 'date' }), parentId: ref({ name: 'posts' }) },
      unique: [{ ignoreCase: 'slug' }],
      initial: 'draft',
      states: { draft: {}, published: { issue: Type.Integer() } },
      visible: { published: 'anyone' },
    })
    declare const tx: Transaction<ReadWrite, [typeof posts]>
    declare const guest: Transaction<ReadWrite, [typeof posts], Visitor>
    declare const options: ListOptions<typeof posts>

    export const methods = [{ ...tx.posts }, { ...guest.posts }] as const
    export const { where, sort } = options
    export const parts = { ...where }
    export const page = tx.posts.list({
      fields: ['slug'],
      include: { author: true, posts: { include: { parentId: true } }, _actions: true },
    })
    export const groups = guest.posts.aggregate({ by: ['due:month'], sum: ['stateData.issue'] })
    export const needs = [can(posts, 'read', 'update')]
    export const listOf = <R extends AnyResource>(held: Can<R, 'read'>, name: R['name']) => held[name].list()
    export const storeOf = <R extends AnyResource>(held: Can<R, 'read'>, name: R['name']) => held[name]
    export const some = <O extends ListOptions<typeof posts>>(given: O) => tx.posts.list(given)`
  const errorsIn = compile({ 'test/user/program.ts': program }, { declaration: true })

  expect(errorsIn('test/user/program.ts')).toEqual([])
})
