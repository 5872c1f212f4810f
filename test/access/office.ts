// A service with shared records, and the ways to ask who sees their events.
import pg from 'pg'
import { expect } from 'vitest'
import {
  Type,
  creator,
  defineResource,
  openDatabase,
  ref,
  service as theService,
  users,
} from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { expectProblem } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { claims, goods, resources as shared } from '../support/sharing.ts'
import { newTeam } from '../support/teams.ts'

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

export const resources = [...shared, letters, memos, samples, queries]
export const migrations = migrationsOf(resources)
export const service = kept(await startService({ resources, migrations }))
export const { url } = service.database
export const db = kept(await openDatabase({ url, resources, migrations }))

export const office = () =>
  newTeam(service, { claimant: [], other: [], finance: ['finance'], staff: ['staff'] })
export const told = (events) => events.map(({ type, record }) => `${type} ${record.version}`)
export const historyOf = async (caller, path) => told(await caller.all(`${path}/history?limit=2`))

/** In small pages, up to the first that is not full. */
export async function feedOf(caller, query = '') {
  const events = []
  for (let after = ''; ;) {
    const page = await caller.get(`/v1/events?limit=2${query}${after}`)
    expect(page.status, page.text).toBe(200)
    events.push(...page.body.items)
    if (page.body.items.length < 2) return told(events)
    after = `&after=${page.body.next}`
  }
}

export async function make(caller, resource, body, ...actions) {
  const { id } = await caller.create(resource, body)
  const path = `/v1/${resource}/${id}`
  for (const action of actions) expect((await caller.post(`${path}/${action}`)).status).toBe(200)
  return { id, path }
}
export const claimBy = (claimant, ...actions) =>
  make(claimant, 'claims', { purpose: 'Train' }, ...actions)

/** The events that the policy alone gives a session, with no condition in the query. */
export async function byPolicy(user: string, team = '') {
  const client = new pg.Client(url)
  await client.connect()
  try {
    await client.query('set role pg_database_owner')
    await client.query(
      `select set_config('typestate.user_id', $1, false), set_config('typestate.team_id', $2, false),
        set_config('typestate.titles', typestate.titles_of(nullif($1, '')::uuid, nullif($2, '')::uuid), false)`,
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
export async function expectSeen(team, caller, path, events) {
  const resource = path.split('/')[2]
  expect(await feedOf(caller, `&type=${resource}`)).toEqual(events)
  expect(await historyOf(caller, path)).toEqual(events)
  const admitted = await byPolicy(caller.id, team.id)
  expect(admitted.filter((event) => event.startsWith(resource))).toEqual(events)
}

export async function expectHidden(team, caller, path) {
  const resource = path.split('/')[2]
  expect(await feedOf(caller, `&type=${resource}`)).toEqual([])
  expectProblem(await caller.get(`${path}/history`), 404, 'not_found')
  expect((await byPolicy(caller.id, team.id)).join()).not.toContain(resource)
}
