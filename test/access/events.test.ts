import { randomUUID } from 'node:crypto'
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { sweep } from '../../db/retention.ts'
import {
  Type,
  creator,
  defineResource,
  openDatabase,
  ref,
  service as theService,
  users,
  visitor,
} from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { claims, goods, resources as shared } from '../support/sharing.ts'
import { newStaff, newTeam, setRoles } from '../support/teams.ts'

const memos = defineResource({
  name: 'memos',
  singular: 'Memo',
  ownedBy: 'team',
  fields: { text: Type.String({ default: '' }) },
})
const samples = defineResource({
  name: 'samples',
  singular: 'Sample',
  ownedBy: 'team',
  fields: { goodId: ref(goods) },
  access: { read: { through: 'goodId' }, create: 'members' },
})
/** Any member can edit one, though they cannot read its claim. */
const queries = defineResource({
  name: 'queries',
  singular: 'Query',
  ownedBy: 'team',
  fields: { claimId: ref(claims), text: Type.String({ default: '' }) },
  initial: 'open',
  states: { open: {}, closed: {} },
  access: { read: { through: 'claimId' }, create: 'members', update: 'members' },
  visible: { open: 'members' },
}).transition('close', { from: 'open', to: 'closed' })

const letters = defineResource({
  name: 'letters',
  singular: 'Letter',
  ownedBy: 'team',
  fields: { from: creator(), to: ref(users) },
  access: { read: [{ field: 'from' }, { field: 'to' }], create: 'members' },
})

const resources = [...shared, letters, memos, samples, queries]
const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const { url } = service.database
const db = kept(await openDatabase({ url, resources, migrations }))

const office = () =>
  newTeam(service, { claimant: [], other: [], finance: ['finance'], staff: ['staff'] })
const told = (events) => events.map(({ type, record }) => `${type} ${record.version}`)
const historyOf = async (caller, path) => told(await caller.all(`${path}/history?limit=2`))

/** In small pages, up to the first that is not full. */
async function feedOf(caller, query = '') {
  const events = []
  for (let after = ''; ;) {
    const page = await caller.get(`/v1/events?limit=2${query}${after}`)
    expect(page.status, page.text).toBe(200)
    events.push(...page.body.items)
    if (page.body.items.length < 2) return told(events)
    after = `&after=${page.body.next}`
  }
}

async function make(caller, resource, body, ...actions) {
  const { id } = await caller.create(resource, body)
  const path = `/v1/${resource}/${id}`
  for (const action of actions) expect((await caller.post(`${path}/${action}`)).status).toBe(200)
  return { id, path }
}
const claimBy = (claimant, ...actions) => make(claimant, 'claims', { purpose: 'Train' }, ...actions)

/** The events that the policy alone gives a session, with no condition in the query. */
async function byPolicy(user: string, team = '') {
  const client = new pg.Client(url)
  await client.connect()
  try {
    await client.query('set role pg_database_owner')
    await client.query(
      `select set_config('typestate.user_id', $1, false), set_config('typestate.team_id', $2, false),
        set_config('typestate.titles', typestate.titles_of(nullif($1, '')::uuid, nullif($2, '')::uuid, false), false)`,
      [user, team],
    )
    const { rows } = await client.query(
      'select type, record::json from typestate.events where owner <> $1 order by id',
      [theService.id],
    )
    return told(rows)
  } finally {
    await client.end()
  }
}

/** The feed, the history and the policy must all agree. */
async function expectSeen(team, caller, path, events) {
  const resource = path.split('/')[2]
  expect(await feedOf(caller, `&type=${resource}`)).toEqual(events)
  expect(await historyOf(caller, path)).toEqual(events)
  const admitted = await byPolicy(caller.id, team.id)
  expect(admitted.filter((event) => event.startsWith(resource))).toEqual(events)
}

async function expectHidden(team, caller, path) {
  const resource = path.split('/')[2]
  expect(await feedOf(caller, `&type=${resource}`)).toEqual([])
  expectProblem(await caller.get(`${path}/history`), 404, 'not_found')
  expect((await byPolicy(caller.id, team.id)).join()).not.toContain(resource)
}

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
