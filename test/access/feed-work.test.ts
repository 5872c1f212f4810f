import { describe, expect, test } from 'vitest'
import { Type, defineResource, ref, users } from '../../index.ts'
import { kept, startService } from '../support/service.ts'
import { roles } from '../support/sharing.ts'
import { newTeam } from '../support/teams.ts'
import { workOf } from '../support/work.ts'

const cases = defineResource({
  name: 'cases',
  singular: 'Case',
  ownedBy: 'team',
  fields: { author: ref(users), watchers: Type.Array(ref(users), { default: [] }) },
  initial: 'new',
  states: { new: {}, held: {}, closed: {} },
  access: {
    read: [{ field: 'author' }, { field: 'watchers' }, roles.admin],
    create: 'members',
    delete: roles.admin,
  },
  visible: { held: roles.finance, new: roles.staff },
})
  .transition('hold', { from: 'new', to: 'held', by: roles.admin })
  .transition('close', { from: ['new', 'held'], to: 'closed', by: roles.admin })
const remarks = defineResource({
  name: 'remarks',
  singular: 'Remark',
  ownedBy: 'team',
  fields: { caseId: ref(cases) },
  access: { read: { through: 'caseId' } },
})

const service = kept(await startService({ resources: [cases, remarks] }))
const { database } = service
const ROWS = 2000
const FEW = 20

/** Every case has been new, and its last few are the only ones that are not closed and the admin's. */
async function busyTeam(rows: number) {
  const team = await newTeam(service, {
    author: [],
    watcher: [],
    finance: ['finance'],
    staff: ['staff'],
  })
  const id = (name: string) => `'${team[name].id}'::uuid`
  const nth = `md5('${team.id}' || n)::uuid`
  const isAmong = (group: number) => `(${rows} - n) / ${FEW} = ${group}`
  const events = (type: string, readers: string) => `
    insert into typestate.events (id, owner, actor, "recordId", type, record, readers)
      select nextval('typestate.event_ids'), owner, owner, id, '${type}', to_json(r), ${readers}
      from (select * from records.${type.split('.')[0]} where owner = '${team.id}' order by created, id) r;`
  const stamp = (resource: string) => `typestate.readers_of_row('${resource}', owner, id)`
  await database.sql(`
    set enable_seqscan = off;
    insert into records.cases (id, owner, created, author, watchers, state)
      select ${nth}, '${team.id}', now() + n * interval '1 second',
        case when ${isAmong(0)} then ${id('author')} else ${id('admin')} end,
        case when ${isAmong(1)} then array[${id('watcher')}] else '{}' end,
        case when ${isAmong(2)} then 'held' when ${isAmong(3)} then 'new' else 'closed' end
      from generate_series(1, ${rows}) n;
    insert into records.remarks (id, owner, "caseId")
      select gen_random_uuid(), '${team.id}', ${nth} from generate_series(1, ${rows}) n;
    ${events('cases.created', `${stamp('cases')} || '{team.staff}'`)}
    ${events('remarks.created', stamp('remarks'))}`)
  return team
}

await database.sql(`alter table typestate.events set (autovacuum_enabled = off)`)
const small = await busyTeam(ROWS / 2)
const large = await busyTeam(ROWS * 5)

describe.each(['no statistics', 'statistics'])(
  'with %s, ten times the events are no more work',
  (when) => {
    test.each([
      ['a field', 'author', 'cases'],
      ['a list of users', 'watcher', 'cases'],
      ["a role's state", 'finance', 'cases'],
      ['a parent', 'author', 'remarks'],
      ['a state that every record has been in', 'staff', 'cases'],
    ])('for a member who reads a few by %s', async (_way, who, type) => {
      if (when === 'statistics') await database.sql('analyze')
      const rowsRead = async (team) => {
        const work = await workOf(database, async () => {
          const { items } = (await team[who].get(`/v1/events?type=${type}`)).body
          expect(items).toHaveLength(FEW)
        })
        return work.allRows
      }
      expect(await rowsRead(large)).toBeLessThan(1.5 * (await rowsRead(small)))
    })
  },
)

describe('past many events of records that are out of sight', () => {
  const pagesOf = async (caller, query: string) => {
    const events = []
    for (let after = ''; ;) {
      const { items, next } = (await caller.get(`/v1/events?${query}${after}`)).body
      events.push(...items.map(({ type, recordId }) => `${type} ${recordId}`))
      if (!items.length) return events
      after = `&after=${next}`
    }
  }

  test('a member still gets each of the others once, those of deleted records too', async () => {
    const team = await busyTeam(1000)
    const before = await pagesOf(team.staff, 'limit=1000')
    expect(before).toHaveLength(2 * FEW)
    const { id } = await team.admin.create('cases', { author: team.admin.id })
    await team.admin.delete(`/v1/cases/${id}`)
    const after = [...before, `cases.created ${id}`, `cases.deleted ${id}`]
    for (const limit of [7, 1000])
      expect(await pagesOf(team.staff, `limit=${limit}`)).toEqual(after)
  })

  test('so does one who can read too many records to start from them', async () => {
    const { id } = await large.admin.create('cases', { author: large.admin.id })
    await large.admin.post(`/v1/cases/${id}/hold`)
    expect(await pagesOf(large.admin, 'type=cases.action')).toEqual([`cases.action.hold ${id}`])
  })
})
