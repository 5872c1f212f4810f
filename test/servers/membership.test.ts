import { describe, expect, test } from 'vitest'
import { patiently, startCluster } from '../support/cluster.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { serverOf } from '../support/replicas.ts'
import { kept, startInstance } from '../support/service.ts'
import { resources } from '../support/sharing.ts'
import { openStream } from '../support/stream.ts'
import { newTeam, setRoles } from '../support/teams.ts'

const primary = kept(await startCluster())
const { url } = await createDatabase({ server: primary.url })
const replica = kept(await primary.standby())
const choices = {
  resources,
  migrations: migrationsOf(resources),
  env: { DATABASE_REPLICA_URLS: replica.at(url) },
}
const one = kept(await startInstance(url, choices))
const two = kept(await startInstance(url, choices))

/** A submitted claim, and a member whom both instances are serving from the replica. */
async function teamOnReplica(roles: string[]) {
  const team = await newTeam(one, { member: roles })
  const claim = await team.admin.create('claims', { purpose: 'a' })
  await team.admin.post(`/v1/claims/${claim.id}/submit`)
  const elsewhere = two.as(team.member).within(team.id)
  for (const member of [team.member, elsewhere]) {
    const read = async () => {
      const answer = await member.get('/v1/claims')
      return [serverOf(answer), answer.body.items?.length]
    }
    await expect.poll(read, patiently).toEqual(['replica', roles.length])
  }
  const remove = () => team.admin.delete(`/v1/teams/${team.id}/members/${team.member.id}`)
  return { ...team, elsewhere, remove }
}

describe('while the replica has not heard of it', () => {
  test.each([
    ['a new role', [], ['finance']],
    ['the loss of a role', ['finance'], []],
  ])('%s binds here at once, and then elsewhere', async (_what, before, after) => {
    const { id, member, elsewhere } = await teamOnReplica(before)
    await using _pause = await replica.replayPaused()
    await setRoles(one, id, member, after)
    const answer = await member.get('/v1/claims')

    expect([answer.body.items.length, serverOf(answer)]).toEqual([after.length, 'primary'])
    await expect.poll(() => elsewhere.all('/v1/claims'), patiently).toHaveLength(after.length)
  })

  test('a removal ends streams on every instance, before their next event', async () => {
    const { id, admin, member, elsewhere, remove } = await teamOnReplica(['finance'])
    const streams = await Promise.all(
      [one, two].map(({ address }) => openStream(address, member, { team: id })),
    )
    await using _pause = await replica.replayPaused()
    await remove()
    const later = await admin.create('claims', { purpose: 'b', watchers: [member.id] })

    expectProblem(await member.get('/v1/claims'), 404, 'not_found')
    for (const { ended } of streams) expect(await ended).not.toContain(later.id)
    await expect.poll(async () => (await elsewhere.get('/v1/claims')).status, patiently).toBe(404)
  })
})

test('a removal breaks off an export on another instance', async () => {
  const { id, admin, member, remove } = await teamOnReplica(['finance'])
  const claim = { purpose: 'x'.repeat(900_000), watchers: [member.id] }
  for (let count = 0; count < 40; count++) await admin.create('claims', claim)
  await expect
    .poll(
      () =>
        two
          .as(member)
          .within(id)
          .get('/v1/claims?count=true&limit=1')
          .then(({ body }) => body.total),
      patiently,
    )
    .toBe(41)
  const download = await fetch(`${two.address}/v1/claims/export`, {
    headers: { authorization: `Bearer ${member.token}`, team: id },
  })
  await using _pause = await replica.replayPaused()
  await remove()
  await expect
    .poll(async () => (await two.as(member).within(id).get('/v1/claims?limit=1')).status, patiently)
    .toBe(404)

  expect(download.status).toBe(200)
  await expect(download.text()).rejects.toThrow()
})
