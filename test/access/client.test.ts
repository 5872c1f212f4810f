import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { sdkSource } from '../../cli/sdk/source.ts'
import * as library from '../../client/index.ts'
import { Type, can, defineRoute } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { ADMIN_TOKEN } from '../support/http.ts'
import { ROOT, scratch } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'
import { claims, resources } from '../support/sharing.ts'
import { newStaff, newTeam } from '../support/teams.ts'

const routes = [
  defineRoute({
    method: 'GET',
    path: '/v1/claim-count',
    operationId: 'countClaims',
    summary: 'Count claims',
    needs: [can(claims, 'read')],
    response: Type.Integer(),
    handle: (tx) => tx.claims.count(),
  }),
]
const service = kept(await startService({ resources, routes }))

const generated = join(kept(await scratch()).path, 'sdk.ts')
writeFileSync(
  generated,
  sdkSource(catalogOf(resources, routes)).replaceAll(
    "'typestate-records/client'",
    JSON.stringify(join(ROOT, 'client/index.ts')),
  ),
)
const sdk = await import(generated)

describe.each([
  ['the client', library],
  ['a generated SDK', sdk],
])('%s', (_name, { createClient, service: theService }) => {
  const connect = (options = {}) => createClient({ baseUrl: service.address, ...options })

  test("reaches a team's records once it names the team", async () => {
    const team = await newTeam(service, { clerk: [], payer: ['finance'] })
    const clerk = connect({ token: team.clerk.token, team: team.id })
    const payer = connect({ token: team.payer.token, team: team.id })

    const draft = await clerk.claims.create({ purpose: 'Train' })
    expect(draft).toMatchObject({ owner: team.id, claimant: team.clerk.id })
    expect((await payer.claims.list()).items).toEqual([])
    const approved = await payer.claims.approve(await clerk.claims.submit(draft))
    expect(approved.stateData).toEqual({ approver: team.payer.id })
    expect(await payer.request('GET', '/v1/claim-count')).toBe(1)
    await expect(connect({ token: team.clerk.token }).claims.list()).rejects.toMatchObject({
      code: 'invalid_request',
    })
  })

  test('reads what is open with no token', async () => {
    const team = await newTeam(service, { writer: ['staff'] })
    const { posts } = connect({ token: team.writer.token, team: team.id })
    await posts.create({ title: 'Unfinished' })
    const published = await posts.publish(await posts.create({ title: 'Finished' }))
    const guest = connect({ team: team.id })

    expect((await guest.posts.list()).items).toEqual([published])
    await expect(guest.claims.list()).rejects.toMatchObject({ code: 'unauthenticated' })
  })

  test('has the feed of the owner that it names', async () => {
    const team = await newTeam(service, { writer: ['staff'] })
    const { token } = team.writer
    const good = await connect({ token: (await newStaff(service)).token }).goods.create({
      sku: team.id,
    })
    await connect({ token: (await newStaff(service)).token }).goods.launch(good)
    const ours = await connect({ token, team: team.id }).posts.create({ title: 'Ours' })
    const mine = await connect({ token }).posts.create({ title: 'Mine' })
    const followed = async (options, wanted: { id: string }) => {
      const seen = []
      for await (const { type, recordId } of connect({ token, ...options }).events.follow()) {
        seen.push(type)
        if (recordId === wanted.id) return [...new Set(seen)]
      }
    }

    expect(await followed({}, mine)).toEqual(['posts.created'])
    expect(await followed({ team: theService }, good)).toEqual(['goods.action.launch'])
    expect(await followed({ team: team.id }, ours)).toEqual(['posts.created'])
    const { items } = await connect({ token, team: team.id }).events.list()
    expect(items.map(({ recordId }) => recordId)).toEqual([ours.id])
  })

  test('manages teams and their members', async () => {
    const [founder, other] = [await service.user(), await service.user()]
    const { teams } = connect({ token: founder.token })

    const team = await teams.create({ name: 'Before' })
    const renamed = await teams.update(team.id, { name: 'After' })
    expect(renamed).toEqual({ id: team.id, name: 'After', roles: ['admin'] })
    expect(await teams.list()).toEqual({ items: [renamed], next: null })

    const member = await teams.setMember(team.id, other.id, { roles: ['finance'] })
    expect(member).toMatchObject({ id: other.id, roles: ['finance'] })
    const first = await teams.members(team.id, { limit: 1, cursor: null })
    const second = await teams.members(team.id, { cursor: first.next })
    expect([first.items.length, second.items.length]).toEqual([1, 1])
    expect([...first.items, ...second.items]).toContainEqual(member)

    await expect(teams.removeMember(team.id, founder.id)).rejects.toMatchObject({ code: 'refused' })
    await teams.removeMember(team.id, other.id)
    expect((await teams.members(team.id)).items).toMatchObject([{ id: founder.id }])
    await teams.delete(team.id)
    expect((await teams.list()).items).toEqual([])
  })

  test("gives roles in the service's team", async () => {
    const { id, token } = await service.user()
    await connect({ token: ADMIN_TOKEN }).teams.setMember(theService, id, { roles: ['staff'] })

    expect(await connect({ token }).goods.create({ sku: id })).toMatchObject({ sku: id })
  })

  test('sends nothing for a team or a member that is not an id', async () => {
    const fetch = () => expect.unreachable()
    const { teams } = connect({ token: 'unused', fetch })
    const refusal = { code: 'invalid_request' }

    expect(() => connect({ team: '' })).toThrow('must be the id of one of teams')
    await expect(teams.delete('../tokens')).rejects.toMatchObject(refusal)
    await expect(teams.removeMember(theService, '..')).rejects.toMatchObject(refusal)
  })
})

test("a generated SDK's own routes name the team", async () => {
  const team = await newTeam(service)
  const client = sdk.createClient({
    baseUrl: service.address,
    token: team.admin.token,
    team: team.id,
  })
  await client.claims.create({ purpose: 'Train' })

  expect(await client.countClaims()).toBe(1)
})
