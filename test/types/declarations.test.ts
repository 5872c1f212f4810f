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
