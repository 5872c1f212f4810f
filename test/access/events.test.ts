import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { service as theService, visitor } from '../../index.ts'
import { expectProblem } from '../support/http.ts'
import { newStaff, setRoles } from '../support/teams.ts'
import {
  byPolicy,
  claimBy,
  db,
  expectHidden,
  expectSeen,
  feedOf,
  historyOf,
  make,
  office,
  service,
} from './office.ts'

describe("an event of a team's record", () => {
  test('is for those who could read that version, while they can read the record', async () => {
    const team = await office()
    const { claimant, finance, other } = team
    const { path } = await claimBy(claimant, 'submit')
    await expectSeen(team, claimant, path, ['claims.created 1', 'claims.action.submit 2'])
    await expectSeen(team, finance, path, ['claims.action.submit 2'])
    await expectHidden(team, other, path)

    await finance.post(`${path}/reject`)
    await expectHidden(team, finance, path)
    await claimant.post(`${path}/submit`)
    await expectSeen(team, finance, path, ['claims.action.submit 2', 'claims.action.submit 4'])
  })

  test('goes by the roles of today', async () => {
    const team = await office()
    const { path } = await claimBy(team.claimant, 'submit')
    await setRoles(service, team.id, team.other, ['finance'])
    await setRoles(service, team.id, team.finance, [])
    await expectSeen(team, team.other, path, ['claims.action.submit 2'])
    await expectHidden(team, team.finance, path)
  })

  test('comes once to someone who is named in a list, twice over and with a role', async () => {
    const team = await office()
    const { claimant, other, admin } = team
    const { path } = await claimBy(claimant)
    await claimant.patch(path, { watchers: [other.id, admin.id, other.id] })
    await expectSeen(team, other, path, ['claims.updated 2'])
    await expectSeen(team, admin, path, ['claims.created 1', 'claims.updated 2'])
    await claimant.patch(path, { watchers: [] })
    await expectHidden(team, other, path)
  })

  test('is on some page of the feed, however often it names its reader', async () => {
    const { other } = await office()
    for (let count = 0; count < 5; count++) await other.create('letters', { to: other.id })
    expect(await feedOf(other)).toEqual(Array(5).fill('letters.created 1'))
  })

  test('outlasts a delete for those who could read the record last', async () => {
    const team = await office()
    const { claimant, finance } = team
    const { path } = await claimBy(claimant, 'submit')
    await finance.post(`${path}/reject`)
    await claimant.delete(path)
    await expectSeen(team, claimant, path, [
      'claims.created 1',
      'claims.action.submit 2',
      'claims.action.reject 3',
      'claims.deleted 3',
    ])
    await expectHidden(team, finance, path)
  })

  test('goes by a parent as it was then, and as it is', async () => {
    const team = await office()
    const { claimant, finance } = team
    const claim = await claimBy(claimant)
    const { path } = await make(claimant, 'receipts', { claimId: claim.id })
    await expectHidden(team, finance, path)
    await claimant.post(`${claim.path}/submit`)
    await expectSeen(team, finance, path, [])
    await db.write({ user: theService, team: team.id }, (tx) =>
      tx.receipts.update(path.split('/')[3], { note: 'Checked' }),
    )
    await expectSeen(team, finance, path, ['receipts.updated 2'])
    await finance.post(`${claim.path}/reject`)
    await expectHidden(team, finance, path)

    await claimant.delete(claim.path)
    await expectSeen(team, claimant, path, [
      'receipts.created 1',
      'receipts.updated 2',
      'receipts.deleted 2',
    ])
  })

  test('reaches the readers of a parent that its writer cannot read', async () => {
    const team = await office()
    const claim = await claimBy(team.claimant)
    const { path } = await make(team.claimant, 'queries', { claimId: claim.id })
    await team.other.post(`${path}/close`)
    await expectSeen(team, team.claimant, path, ['queries.created 1', 'queries.action.close 2'])
    await expectHidden(team, team.other, path)
  })

  test("stays in the team, though its parent is the service's and open", async () => {
    const team = await office()
    const good = await make(await newStaff(service), 'goods', { sku: randomUUID() }, 'launch')
    const { path } = await make(team.claimant, 'samples', { goodId: good.id })
    await expectSeen(team, team.other, path, ['samples.created 1'])

    const stranger = await service.user()
    expectProblem(await stranger.within(team.id).get(`${path}/history`), 404, 'not_found')
    expect(await byPolicy(stranger.id, team.id)).toEqual([])
  })

  test("is for its assignee in the team's feed, and never in their own", async () => {
    const team = await office()
    const { staff, other } = team
    const { path } = await make(staff, 'posts', { title: 'News' })
    await staff.post(`${path}/ask`, { reviewer: other.id })
    await make(other.alone, 'posts', { title: 'Mine' })

    await expectSeen(team, staff, path, ['posts.created 1', 'posts.action.ask 2'])
    expect(await feedOf(other)).toEqual(['posts.action.ask 2'])
    expect(await feedOf(other.alone)).toEqual(['posts.created 1'])
    expectProblem(await other.alone.get(`${path}/history`), 404, 'not_found')
    expect(await service.database.sql('select from typestate.assignments')).toEqual([])
  })

  test('is stamped when its version is only a draft of a long transaction', async () => {
    const team = await office()
    const { id, path } = await claimBy(team.claimant)
    await db.write({ user: team.claimant.id, team: team.id }, async (tx) => {
      for (let n = 0; n < 40; n++) await tx.claims.update(id, { purpose: `Trip ${n}` })
    })
    expect(await historyOf(team.admin, path)).toHaveLength(41)
    await expectHidden(team, team.finance, path)
  })

  test("is not opened by giving the team's id, or the service's, as a user's", async () => {
    const team = await office()
    await make(team.staff, 'posts', { title: 'News' })
    await make(team.staff, 'tips', { text: 'Psst' })
    expect(await byPolicy(team.id)).toEqual([])
    for (const id of [team.id, theService.id])
      expect((await db.events(id).list()).items).toEqual([])
  })
})

describe('outside a team', () => {
  test('a signed-in user has the open versions of an open record, and no feed', async () => {
    const team = await office()
    const { path } = await make(team.staff, 'posts', { title: 'News' }, 'publish')
    const draft = await make(team.staff, 'posts', { title: 'Secret' })
    const user = await service.user()
    const stranger = user.within(team.id)

    expect(await historyOf(stranger, path)).toEqual(['posts.action.publish 2'])
    expect(await byPolicy(user.id, team.id)).toEqual(['posts.action.publish 2'])
    expectProblem(await stranger.get(`${draft.path}/history`), 404, 'not_found')
    expectProblem(await stranger.get('/v1/events'), 404, 'not_found')
    expectProblem(await user.within(randomUUID()).get('/v1/events'), 404, 'not_found')
    await expect(db.events({ user: user.id, team: team.id }).list()).rejects.toMatchObject({
      code: 'not_found',
    })

    await team.staff.post(`${path}/withdraw`)
    expectProblem(await stranger.get(`${path}/history`), 404, 'not_found')
  })

  test('a visitor has neither', async () => {
    const team = await office()
    const { path } = await make(team.staff, 'posts', { title: 'News' }, 'publish')
    const guest = service.anonymous.within(team.id)
    expectProblem(await guest.get(`${path}/history`), 401, 'unauthenticated')
    expectProblem(await guest.get('/v1/events'), 401, 'unauthenticated')
    expect(() => db.events({ user: visitor, team: team.id })).toThrow('A visitor has no feed')
    expect(await byPolicy('', team.id)).toEqual([])
  })

  test('a member of another team has nothing of it, under either name', async () => {
    const [ours, theirs] = [await office(), await office()]
    const { path } = await make(ours.other, 'memos', {})
    await expectSeen(ours, ours.finance, path, ['memos.created 1'])
    await expectHidden(theirs, theirs.admin, path)
    expectProblem(await ours.other.get(`/v1/memos/${randomUUID()}/history`), 404, 'not_found')
    expectProblem(
      await ours.admin.get(`${path.replace('memos', 'claims')}/history`),
      404,
      'not_found',
    )
  })
})
