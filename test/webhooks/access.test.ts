import { expect, test } from 'vitest'
import { createClock } from '../../src/jobs/clock.ts'
import { expectInvalid, expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { newStaff, newTeam, setRoles } from '../support/teams.ts'
import { env, startReceiver } from './receiver.ts'

const clock = createClock()
const service = kept(await startService({ env, clock, resources }))
const runDue = () => service.engine.webhooks.runDue()
const post = { title: 'a' }

/** Its webhooks go with it, so that nothing is sent to a port that was given up. */
async function listening(answer?) {
  const receiver = await startReceiver(answer)
  const close = receiver[Symbol.asyncDispose]
  return Object.assign(receiver, {
    [Symbol.asyncDispose]: () => service.database.sql('delete from typestate.webhooks').then(close),
  })
}

test("a team's webhook is for its admins, and carries only that team's feed", async () => {
  await using receiver = await listening()
  const team = await newTeam(service, { member: [], second: ['admin'] })
  const other = await newTeam(service)
  const { url } = receiver
  expectProblem(await team.member.post('/v1/webhooks', { url }), 403, 'forbidden')
  expectProblem(await other.admin.within(team.id).get('/v1/webhooks'), 404, 'not_found')
  expectInvalid(await team.admin.alone.post('/v1/webhooks', { url, types: ['claims'] }), '/types/0')

  const { id, deliveries } = await receiver.subscribe(team.admin)
  await team.member.create('claims', { purpose: 'Train' })
  await other.admin.create('claims', { purpose: 'Taxi' })
  await team.admin.alone.create('posts', post)
  await runDue()

  expect(receiver.events()).toEqual((await team.admin.get('/v1/events')).body.items)
  expect(receiver.types()).toEqual(['claims.created'])
  expect(await team.admin.alone.all('/v1/webhooks')).toEqual([])
  expectProblem(await team.member.get(deliveries), 403, 'forbidden')
  expectProblem(await other.admin.get(deliveries), 404, 'not_found')
  expect(await team.second.all(deliveries)).toHaveLength(1)
  expect((await team.second.delete(`/v1/webhooks/${id}`)).status).toBe(204)
})

test("the service's webhook carries what its maker's roles can read, and no more", async () => {
  await using receiver = await listening()
  const [admin, staff] = [await newStaff(service, ['admin']), await newStaff(service)]
  const refused = await staff.within('service').post('/v1/webhooks', { url: receiver.url })
  expectProblem(refused, 403, 'forbidden')
  await receiver.subscribe(admin.within('service'), ['tips'])

  await staff.create('tips', { text: 'unseen' })
  await runDue()
  await setRoles(service, 'service', admin, ['admin', 'staff'])
  await staff.create('tips', { text: 'seen' })
  await runDue()
  expect(receiver.events().map(({ record }) => record.text)).toEqual(['seen'])
})

test('a retry is withheld once its maker has lost the role that could read it', async () => {
  await using receiver = await listening(() => 500)
  const team = await newTeam(service, { maker: ['admin', 'staff'] })
  const { deliveries } = await receiver.subscribe(team.maker)
  await team.maker.create('posts', post)
  await runDue()
  await setRoles(service, team.id, team.maker, ['admin'])
  clock.advance({ seconds: 5 })
  await runDue()

  expect(receiver.got).toHaveLength(1)
  expect(await team.maker.all(deliveries)).toMatchObject([
    { state: 'withheld', attempts: [{ status: 500 }] },
  ])
})

test("an assignee's webhook carries another user's record only while it is assigned", async () => {
  await using receiver = await listening(() => 500)
  const [author, reviewer] = [await service.user(), await service.user()]
  await receiver.subscribe(reviewer)
  const { id } = await author.create('posts', post)
  await author.post(`/v1/posts/${id}/ask`, { reviewer: reviewer.id })
  await runDue()
  await author.post(`/v1/posts/${id}/publish`)
  clock.advance({ seconds: 5 })
  await runDue()
  expect(receiver.types()).toEqual(['posts.action.ask'])
})

test("each route needs its scope, and a webhook carries only what its token's scopes read", async () => {
  await using receiver = await listening()
  const { url } = receiver
  const team = await newTeam(service)
  const scoped = async (...scopes) => (await team.admin.scoped(...scopes)).within(team.id)
  const narrow = await scoped('webhooks:create', 'receipts:read')
  const { id, deliveries } = await receiver.subscribe(narrow)

  for (const answer of [
    await (await scoped('*:read')).post('/v1/webhooks', { url }),
    await (await scoped('webhooks:*')).post('/v1/webhooks', { url }),
    await narrow.post('/v1/webhooks', { url, types: ['receipts', 'claims'] }),
    await narrow.get('/v1/webhooks'),
    await narrow.get(deliveries),
    await narrow.post(`${deliveries}/${id}/retry`),
    await narrow.delete(`/v1/webhooks/${id}`),
  ]) {
    expectProblem(answer, 403, 'forbidden')
  }
  const claim = await team.admin.create('claims', { purpose: 'Train' })
  await team.admin.create('receipts', { claimId: claim.id })
  await runDue()
  expect(receiver.types()).toEqual(['receipts.created'])
})

test("a team's token makes its team's webhooks, and knows none of its user's own", async () => {
  await using receiver = await listening()
  const team = await newTeam(service)
  await receiver.subscribe(team.admin.alone)
  const token = await team.admin.create('tokens', { name: 't', scopes: ['*:*'], team: team.id })
  const { id } = await receiver.subscribe(service.as(token))

  expect(await service.as(token).all('/v1/webhooks')).toMatchObject([{ id }])
  expect(await team.admin.all('/v1/webhooks')).toMatchObject([{ id }])
})

const endings = {
  'its token is revoked': ({ maker }, token) => maker.delete(`/v1/tokens/${token.id}`),
  'its maker stops being an admin': ({ id, maker }) => setRoles(service, id, maker, ['finance']),
  'its maker leaves the team': ({ id, maker }) =>
    maker.delete(`/v1/teams/${id}/members/${maker.id}`),
  'its maker is erased': ({ maker }) => service.admin.delete(`/v1/users/${maker.id}`),
  'its token expires': () => service.database.sql('update typestate.webhooks set expires = now()'),
}

test.each(Object.keys(endings))('a webhook and its retries end when %s', async (name) => {
  await using receiver = await listening(() => 500)
  const team = await newTeam(service, { maker: ['admin'] })
  const expires = new Date(Date.now() + 3_600_000).toISOString()
  const token = await team.maker.create('tokens', { name: 't', scopes: ['*:*'], expires })
  expect(await receiver.subscribe(service.as(token).within(team.id))).toMatchObject({ expires })
  await team.admin.create('claims', { purpose: 'Train' })
  await runDue()

  await endings[name](team, token)
  expect(await team.admin.all('/v1/webhooks')).toEqual([])
  await team.admin.create('claims', { purpose: 'Taxi' })
  clock.advance({ seconds: 5 })
  await runDue()
  expect(receiver.got).toHaveLength(1)
  expect(await service.database.sql('select from typestate.webhooks')).toEqual([])
})

test('a deleted team leaves no webhook', async () => {
  await using receiver = await listening()
  const team = await newTeam(service)
  await receiver.subscribe(team.admin)
  expect((await team.admin.delete(`/v1/teams/${team.id}`)).status).toBe(204)
  expect(await service.database.sql('select from typestate.webhooks')).toEqual([])
})

test("a disabled user's webhook sends nothing, and catches up once they are enabled", async () => {
  await using receiver = await listening()
  const team = await newTeam(service, { maker: ['admin'] })
  const setDisabled = (disabled) => service.admin.patch(`/v1/users/${team.maker.id}`, { disabled })
  await receiver.subscribe(team.maker)
  await setDisabled(true)
  await team.admin.create('claims', { purpose: 'Train' })
  await runDue()
  expect(receiver.got).toEqual([])
  expect(await team.admin.all('/v1/webhooks')).toMatchObject([{ disabled: 'makerDisabled' }])

  await setDisabled(false)
  await runDue()
  expect(receiver.types()).toEqual(['claims.created'])
})
