import { expect, test } from 'vitest'
import { Type, defineRoute, service as theService } from '../../index.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { newTeam } from '../support/teams.ts'

const ping = defineRoute({
  method: 'POST',
  path: '/ping',
  operationId: 'ping',
  summary: 'Needs no records',
  needs: [],
  response: Type.String(),
  handle: async () => 'pong',
})
const service = kept(await startService({ resources, routes: [ping] }))

const ALL = { name: 'confined', scopes: ['*:*'] }
async function tokenFor(user, team?: string) {
  const token = await user.create('tokens', { ...ALL, team })
  return { ...token, ...service.as(token) }
}

test("reaches its team's records with no header, and no other owner's", async () => {
  const { id, admin } = await newTeam(service)
  const other = await admin.create('teams', { name: 'Other' })
  const confined = await tokenFor(admin, id)
  await admin.alone.create('posts', { title: 'Their own' })
  const claim = await confined.create('claims', { purpose: 'a' })

  expect([confined.team, claim.owner]).toEqual([id, id])
  expect(await confined.all('/v1/posts')).toEqual([])
  expect((await confined.get('/v1/events')).body.items).toMatchObject([{ recordId: claim.id }])
  for (const path of ['/v1/wishes', '/v1/purchases'])
    expectProblem(await confined.get(path), 403, 'forbidden')
  for (const team of [other.id, 'service'])
    expectProblem(await confined.within(team).get('/v1/events'), 403, 'forbidden')
  const batch = { operations: [{ op: 'create', resource: 'tips', body: { text: 'a' } }] }
  expectProblem(await confined.post('/v1/batch', batch), 403, 'forbidden')
})

test("manages its team, and knows of no other of its user's", async () => {
  const { id, admin } = await newTeam(service)
  const other = await admin.create('teams', { name: 'Other' })
  const confined = await tokenFor(admin, id)

  expect((await confined.patch(`/v1/teams/${id}`, { name: 'b' })).status).toBe(200)
  expect(await confined.all('/v1/teams')).toMatchObject([{ id }])
  expectProblem(await confined.get(`/v1/teams/${other.id}/members`), 403, 'forbidden')
  expectProblem(await confined.delete(`/v1/teams/${other.id}`), 403, 'forbidden')
  expectProblem(await confined.post('/v1/teams', { name: 'c' }), 403, 'forbidden')
})

test('makes only tokens for the same team, and lists and revokes only those', async () => {
  const { id, admin } = await newTeam(service)
  const other = await admin.create('teams', { name: 'Other' })
  const [confined, sibling] = [await tokenFor(admin, id), await tokenFor(admin, id)]
  const child = await tokenFor(confined)
  const grandchild = await tokenFor(child)

  expect(grandchild.team).toBe(id)
  expectProblem(await confined.post('/v1/tokens', { ...ALL, team: other.id }), 403, 'forbidden')
  expect((await tokenFor(confined, null)).team).toBe(id)
  expect(await child.all('/v1/tokens')).toMatchObject([{ id: child.id }, { id: grandchild.id }])
  for (const token of [confined, sibling])
    expectProblem(await child.delete(`/v1/tokens/${token.id}`), 404, 'not_found')
  expect((await confined.delete(`/v1/tokens/${grandchild.id}`)).status).toBe(204)
})

test("is not the admin's, even if its user is", async () => {
  const confined = await tokenFor(service.admin, 'service')
  const user = await service.user()

  expect((await confined.create('tips', { text: 'a' })).owner).toBe(theService.id)
  expectProblem(await confined.get('/metrics'), 403, 'forbidden')
  expectProblem(await confined.get('/v1/users'), 403, 'forbidden')
  expectProblem(await confined.post('/v1/users', { name: 'a' }), 403, 'forbidden')
  expectProblem(await confined.delete(`/v1/users/${user.id}`), 403, 'forbidden')
})

test('is only for a member, and is of no use once they have left', async () => {
  const { id, member } = await newTeam(service, { member: [] })
  const confined = await tokenFor(member, id)
  expect((await confined.post('/ping')).body).toBe('pong')
  await member.delete(`/v1/teams/${id}/members/${member.id}`)

  expectProblem(await confined.get('/v1/claims'), 404, 'not_found')
  expectProblem(await confined.post('/ping'), 404, 'not_found')
  expectProblem(await member.post('/v1/tokens', { ...ALL, team: id }), 404, 'not_found')
  expectInvalid(await member.post('/v1/tokens', { ...ALL, team: 'mine' }), '/team')
})

test("is not given the answer that one of its user's wider tokens got", async () => {
  const { id, admin } = await newTeam(service)
  const confined = await tokenFor(admin, id)
  const key = { 'idempotency-key': 'once' }
  expect((await admin.post('/v1/tokens', ALL, key)).status).toBe(201)

  expectProblem(await confined.post('/v1/tokens', ALL, key), 422, 'idempotency_key_reused')
})

test('is refused where no resource is shared', async () => {
  await using plain = await startService()
  const user = await plain.user()
  await plain.database.sql('update typestate.tokens set team = $1 where owner = $2', [
    theService.id,
    user.id,
  ])

  expectProblem(await user.get('/v1/tasks'), 401, 'unauthenticated')
})
