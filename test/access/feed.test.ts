import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { sweep } from '../../db/retention.ts'
import { service as theService } from '../../index.ts'
import { expectProblem } from '../support/http.ts'
import { startInstance } from '../support/service.ts'
import { newStaff, setRoles } from '../support/teams.ts'
import {
  claimBy,
  db,
  expectSeen,
  feedOf,
  historyOf,
  make,
  migrations,
  office,
  resources,
  service,
  told,
  url,
} from './office.ts'

describe('the feed', () => {
  test("of the service has what each user may read of the service's records", async () => {
    const [staff, buyer, other] = [
      await newStaff(service),
      await service.user(),
      await service.user(),
    ]
    const { next: after } = await db.events(theService).list({ limit: 1000 })
    const good = await make(staff, 'goods', { sku: randomUUID() }, 'launch')
    await make(buyer, 'purchases', { goodId: good.id })
    await make(buyer, 'wishes', { goodId: good.id })
    const seenBy = async (user) =>
      told((await user.within('service').get(`/v1/events?after=${after}`)).body.items)

    const all = [
      'goods.created 1',
      'goods.action.launch 2',
      'purchases.created 1',
      'goods.updated 3',
    ]
    expect(await seenBy(staff)).toEqual(all)
    expect(await seenBy(buyer)).toEqual(all.slice(1))
    expect(await seenBy(other)).toEqual([all[1], all[3]])
    expect(await historyOf(other, good.path)).toEqual([all[1], all[3]])
    expect(await feedOf(buyer)).toEqual(['wishes.created 1'])

    const inCode = async (who) => told((await db.events(who).list({ after })).items)
    expect(await inCode(theService)).toEqual(all)
    expect(await inCode({ user: buyer.id, team: theService })).toEqual(all.slice(1))
    expect(await inCode({ user: theService, owner: buyer.id })).toEqual(['wishes.created 1'])
  })

  test('of a team is whole for the service, if the team exists', async () => {
    const team = await office()
    await claimBy(team.claimant, 'submit')
    const { items } = await db.events({ user: theService, team: team.id }).list()
    expect(told(items)).toEqual(['claims.created 1', 'claims.action.submit 2'])
    await expect(db.events({ user: theService, team: randomUUID() }).list()).rejects.toMatchObject({
      code: 'not_found',
    })
  })

  test("waits for its own team's long transaction, and for no other's", async () => {
    const [slow, quick] = [await office(), await office()]
    await using tx = await db.beginWrite({ user: slow.other.id, team: slow.id })
    await tx.memos.create({})
    for (const { claimant } of [slow, quick]) await claimBy(claimant)
    expect(await feedOf(slow.claimant)).toEqual([])
    expect(await feedOf(quick.claimant)).toEqual(['claims.created 1'])
    await tx.commit()
    expect(await feedOf(slow.claimant)).toEqual(['memos.created 1', 'claims.created 1'])
  })

  test("refuses a cursor that the team's retention has passed, and keeps no trace of those events", async () => {
    const team = await office()
    const { claimant, admin } = team
    const { path } = await claimBy(claimant)
    const { next } = (await admin.get('/v1/events')).body
    await claimant.post(`${path}/submit`)
    const age = `update typestate.events set at = at - interval '1 year' where owner = $1`
    await service.database.sql(age, [team.id])
    await sweep(url)

    expectProblem(await admin.get(`/v1/events?after=${next}`), 410, 'cursor_expired')
    expect((await admin.alone.get(`/v1/events?after=${next}`)).status).toBe(200)
    await expectSeen(team, admin, path, [])
    const traces = 'select from typestate.events_by_reader where owner = $1'
    expect(await service.database.sql(traces, [team.id])).toEqual([])
  })
})

describe('a follower', () => {
  async function listen(address, caller, team) {
    const response = await fetch(`${address}/v1/events`, {
      headers: { authorization: `Bearer ${caller.token}`, accept: 'text/event-stream', team },
    })
    const stream = { events: [], ended: undefined }
    void (async () => {
      let text = ''
      for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
        text += chunk
        stream.events = told(
          [...text.matchAll(/^data: (.*)\n/gm)].map(([, json]) => JSON.parse(json)),
        )
      }
    })().then(
      () => (stream.ended = 'cleanly'),
      () => (stream.ended = 'abruptly'),
    )
    return stream
  }
  const soon = (value) => expect.poll(value, { timeout: 10_000 })
  const leave = (user) =>
    service.database.sql('delete from typestate.members where member = $1', [user.id])

  test('on another instance hears what it may read, until it loses a role or its place', async () => {
    await using second = await startInstance(url, { resources, migrations })
    const team = await office()
    const finance = await listen(second.address, team.finance, team.id)
    const admin = await listen(second.address, team.admin, team.id)
    await claimBy(team.claimant, 'submit')
    await soon(() => finance.events).toEqual(['claims.action.submit 2'])
    await soon(() => admin.events).toEqual(['claims.created 1', 'claims.action.submit 2'])

    await setRoles(service, team.id, team.finance, [])
    await leave(team.admin)
    await claimBy(team.claimant, 'submit')
    await soon(() => [finance.ended, admin.ended]).toEqual(['cleanly', 'cleanly'])
    expect([finance.events.length, admin.events.length]).toEqual([1, 2])
  })

  test('in code takes up a new role, and is told when it is out of the team', async () => {
    const team = await office()
    await make(team.other, 'memos', {})
    const events = db.events({ user: team.other.id, team: team.id }).follow()
    const heard = []
    const end = (async () => {
      for await (const event of events) heard.push(event)
    })().catch((error) => error.code)
    await soon(() => told(heard)).toEqual(['memos.created 1'])

    await setRoles(service, team.id, team.other, ['finance'])
    await claimBy(team.claimant, 'submit')
    await soon(() => told(heard)).toEqual(['memos.created 1', 'claims.action.submit 2'])
    let code
    void end.then((ended) => (code = ended))
    await leave(team.other)
    await soon(() => code).toBe('not_found')
  })

  test('is not woken by events that are not for it', async () => {
    const team = await office()
    const stop = new AbortController()
    const types = { starts: new Map([['claims', 'claims.']]), former: false }
    const pagesOf = ({ id }) => {
      const session = service.engine.reader({ actor: id, user: id, team: team.id, titles: [] })
      const pages = []
      void (async () => {
        const request = { after: undefined, types, limit: 10 }
        for await (const page of service.engine.followers.follow(session, request, stop.signal))
          pages.push(page.events.length)
      })()
      return pages
    }
    const [other, admin] = [pagesOf(team.other), pagesOf(team.admin)]
    await soon(() => [other, admin]).toEqual([[0], [0]])
    for (let n = 1; n <= 3; n++) {
      await claimBy(team.claimant)
      await soon(() => admin.filter(Boolean)).toHaveLength(n)
    }
    stop.abort()
    expect(other).toEqual([0])
  })
})
