// What PostgreSQL finds out about a caller, ahead of their statement.
import pg from 'pg'
import { describe, expect, test } from 'vitest'
import { Engine } from '../../db/engine.ts'
import { Query } from '../../db/sql/query.ts'
import { sql } from '../../db/sql/sql.ts'
import { storeFor } from '../../db/store/methods.ts'
import { service as theService } from '../../index.ts'
import { newTeam, setRoles } from '../support/teams.ts'
import { claimBy, feedOf, make, migrations, office, service, url } from './office.ts'

const { engine, database } = service
/** Node takes them for a member, whatever they are. */
const asMember = ({ id }, team, more = {}) => ({
  actor: id,
  user: id,
  team,
  titles: ['team.anyone', 'team.members'],
  ...more,
})

test.each([true, false])(
  'each rider of a convoy has their own titles (ignoresService: %s)',
  async (ignoresService) => {
    const { id, finance, other } = await office()
    const stranger = await service.user()
    await setRoles(service, 'service', finance, ['staff'])
    const asked = ['team.anyone', 'team.members', 'team.finance', 'service.staff']
    const query = Query.select([sql`array_to_string(typestate.titles(), ' ')`])
    const held = await Promise.all(
      [
        [finance, id],
        [stranger, id],
        [other, id],
        [finance, undefined],
        [finance, theService.id],
        [finance, crypto.randomUUID()],
      ].map(async ([user, team]) => {
        const [[titles]] = await engine.reader(asMember(user, team, { ignoresService })).run(query)
        return asked.filter((title) => titles.split(' ').includes(title))
      }),
    )

    expect(held).toEqual([
      ignoresService ? asked.slice(0, 3) : asked,
      ['team.anyone'],
      ['team.anyone', 'team.members'],
      ...Array(3).fill(['service.staff']),
    ])
  },
)

test('an underscore in a role stands only for itself', async () => {
  const { id, other } = await office()
  await database.sql(`update typestate.members set roles = '{payXroll,a_b}' where member = $1`, [
    other.id,
  ])
  const asks = [sql`typestate.caller_is('team.pay_roll')`, sql`typestate.caller_is('team.a_b')`]

  expect(await engine.reader(asMember(other, id)).run(Query.select(asks))).toEqual([['f', 't']])
})

describe("a create that meets its team's deletion waits for it, and stores nothing", () => {
  const create = (session) => storeFor(session, engine.tables.get('memos')).create({})
  const ways = {
    alone: (engine, doomed) => create(engine.writer(doomed)),
    'behind a rider of another team': async (engine, doomed, lasting) =>
      (await Promise.all([lasting, doomed].map((who) => create(engine.writer(who)))))[1],
    'in a transaction that began in another team': (engine, doomed, lasting) =>
      engine.writer(lasting).atomically(async (tx) => {
        await create(tx)
        return create(tx.as(doomed))
      }),
  }
  test.each(Object.keys(ways))('%s', async (way) => {
    const [doomed, lasting] = [await newTeam(service), await newTeam(service)]
    // One that has just waited sends every statement alone.
    await using fresh = await Engine.open(engine.catalog, { url, migrations })
    const deleter = new pg.Client(url)
    await deleter.connect()
    await deleter.query(`begin; set local typestate.user_id = '${doomed.admin.id}'`)
    await deleter.query('select typestate.delete_team($1)', [doomed.id])
    const outcome = ways[way](
      fresh,
      ...[doomed, lasting].map(({ id, admin }) => asMember(admin, id)),
    ).then(
      () => 'stored',
      () => 'refused',
    )
    await Promise.race([outcome, database.untilBlocked()])
    await deleter.query('commit').finally(() => deleter.end())

    expect(await outcome).toBe('refused')
    expect(await database.sql('select from records.memos where owner = $1', [doomed.id])).toEqual(
      [],
    )
  })
})

test('an event is indexed once for each reader, and costs a row only from its third', async () => {
  const { id, admin, claimant, other, staff } = await office()
  const count = async (relation) =>
    (
      await database.sql(`select from typestate.${relation} where owner = $1 and reader <> ''`, [
        id,
      ])
    ).length
  await claimBy(claimant)
  await make(claimant, 'letters', { to: claimant.id })
  expect([await count('events_by_reader'), await count('further_readers')]).toEqual([3, 0])

  const watchers = [claimant.id, other.id, staff.id]
  await make(claimant, 'claims', { purpose: 'Train', watchers })
  expect([await count('events_by_reader'), await count('further_readers')]).toEqual([7, 2])
  for (const [reader, events] of [
    [admin, 2],
    [claimant, 3],
    [other, 1],
    [staff, 1],
  ]) {
    expect(await feedOf(reader)).toHaveLength(events)
  }
})
