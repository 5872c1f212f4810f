import { describe, expect, test } from 'vitest'
import { accessAsJson, accessAsText } from '../../cli/access-table.ts'
import { Type, creator, defineResource, ref, users } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { chartOf } from '../../src/machine/chart.ts'
import { toMermaid, toSvg } from '../../src/machine/diagram.ts'
import { migrationsOf } from '../support/database.ts'
import { ROOT, run } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'
import { claims, goods, receipts, resources, roles } from '../support/sharing.ts'
import { newTeam } from '../support/teams.ts'

const service = kept(await startService({ resources, migrations: migrationsOf(resources) }))
const machine = (path: string) => service.admin.get(`/v1/machines/${path}`)
const rowsOf = (...some) => accessAsText(catalogOf(some).models).replace(/ +/g, ' ').split('\n')

describe('/v1/machines', () => {
  test('says who sees each state, and who takes each action', async () => {
    const readers = ['field:claimant', 'field:watchers', 'role:admin']

    expect((await machine('claims')).body).toMatchObject({
      ownedBy: ['team'],
      states: [
        { name: 'draft', deletable: true, visibleTo: readers },
        { name: 'submitted', deletable: false, visibleTo: [...readers, 'role:finance'] },
        { name: 'approved' },
        { name: 'expired', visibleTo: readers },
      ],
      actions: [
        { name: 'submit', by: ['field:claimant'], notBy: [] },
        { name: 'reject' },
        { name: 'approve', by: ['role:finance'], notBy: ['field:claimant'] },
        { name: 'expire', by: ['service'] },
      ],
    })
  })

  test("tells a user's own records from a team's", async () => {
    const { states, actions } = (await machine('posts')).body

    expect(states.map(({ visibleTo, own }) => [visibleTo, own.visibleTo])).toEqual([
      [['role:staff'], ['owner']],
      [
        ['role:staff', 'assignee'],
        ['owner', 'assignee'],
      ],
      [['role:staff', 'anyone'], ['owner']],
    ])
    expect(actions[1]).toMatchObject({
      by: ['role:staff', 'assignee'],
      own: { by: ['owner', 'assignee'] },
    })
  })

  test('draws the rules, with an assignee only where there is one', async () => {
    const svg = (await machine('claims?format=svg')).text
    const mermaid = (await machine('posts?format=mermaid')).text

    expect(svg).toMatch(/>approve<.*>by role finance<.*>not by claimant</)
    expect(svg).toMatch(/>submitted<.*>seen by claimant<.*>or role finance<.*>\(not deletable\)</)
    expect(svg).not.toMatch(/NaN|undefined/)
    expect((await service.anonymous.get('/docs/machines/claims.svg')).text).toBe(svg)
    expect(mermaid.split('\n  ')).toEqual(
      expect.arrayContaining([
        'state "published" as published',
        'published: seen by role staff<br>or anyone',
        'draft --> published: publish<br>by role staff',
        'inReview --> published: publish<br>by role staff<br>or assignee',
      ]),
    )
  })

  test("a user's machine shows its rules once the service has a part, and keeps a tall loop on the page", () => {
    const timers = defineResource({
      name: 'timers',
      singular: 'Timer',
      fields: {},
      initial: 'on',
      states: { on: {} },
    })
      .inPlace('tick', { in: 'on', by: 'service', apply: () => {} })
      .inPlace('reset', { in: 'on', apply: () => {} })
    const model = catalogOf([timers]).models.get('timers')
    const chart = chartOf(model, model.machine)

    expect(toMermaid(chart)).toContain('on --> on: tick<br>by the service<br>reset<br>by owner\n')
    expect(toSvg(chart)).not.toMatch(/ [xy]="-/)
  })
})

describe('the table of access', () => {
  test('is printed by a command that needs no database', { timeout: 60_000 }, async () => {
    const access = (...flags) => run(['access', 'test/support/sharing.ts', ...flags], { cwd: ROOT })
    const { models } = catalogOf(resources)

    expect((await access()).stdout).toContain(`## claims: a team's

| May     | Who                          | In the state        |
| ------- | ---------------------------- | ------------------- |
| read    | the user in claimant         | any                 |
| read    | the users in watchers        | any                 |
| read    | the role admin               | any                 |
| read    | the role finance             | submitted, approved |
| create  | the team's members           |                     |
| update  | the user in claimant         | draft               |
| delete  | the user in claimant         | draft, expired      |
| submit  | the user in claimant         | draft, expired      |
| reject  | the role finance             | submitted           |
| approve | the role finance             | submitted           |
| approve | but not the user in claimant | submitted           |
| expire  | only the service             | submitted           |
`)
    expect(JSON.parse((await access('--json')).stdout)).toEqual(accessAsJson(models))
  })

  test('follows `through` to whoever that is, over several parents', () => {
    const through = { through: 'receiptId' } as const
    const scans = defineResource({
      name: 'scans',
      singular: 'Scan',
      ownedBy: 'team',
      fields: { receiptId: Type.Optional(ref(receipts)) },
      access: { read: through, update: through },
    })

    expect(rowsOf(claims, receipts, scans)).toEqual(
      expect.arrayContaining([
        '| read | the role finance, if the Claim in claimId is submitted or approved |',
        '| delete | the user in claimant of the Claim in claimId, if that Claim is draft |',
        '| read | the role admin, if receiptId is set |',
        '| update | the user in claimant of the Claim in receiptId.claimId, if receiptId is set and that Claim is draft |',
      ]),
    )
  })

  test("opens a team's record to no visitor through an open record of the service", () => {
    const notes = defineResource({
      name: 'notes',
      singular: 'Note',
      ownedBy: 'team',
      fields: { goodId: ref(goods) },
      access: { read: { through: 'goodId' } },
    })

    expect(rowsOf(notes, goods).slice(4, 6)).toEqual([
      '| read | the role staff in the service |',
      "| read | the team's members, if the Good in goodId is listed |",
    ])
  })

  test('says where a writer may not be a reader, and where nobody can write', () => {
    const seals = defineResource({
      name: 'seals',
      singular: 'Seal',
      ownedBy: 'service',
      fields: { maker: creator(), keeper: ref(users) },
      initial: 'set',
      states: { set: {} },
      deletable: [],
      access: {
        read: { field: 'maker' },
        update: [{ field: 'maker' }, { field: 'keeper' }],
        delete: roles.admin,
      },
    })

    expect(rowsOf(seals).slice(5, 9)).toEqual([
      '| create | only the service | |',
      '| update | the user in maker | any |',
      '| update | the user in keeper, if they may read it | any |',
      '| delete | nobody | none |',
    ])
  })

  test('agrees with what the service lets each member do', async () => {
    const team = await newTeam(service, {
      claimant: [],
      watcher: [],
      finance: ['finance'],
      other: [],
    })
    const codes = {
      claimant: 'field:claimant',
      watcher: 'field:watchers',
      finance: 'role:finance',
      admin: 'role:admin',
      other: '',
    }
    const [{ operations }] = accessAsJson(catalogOf([claims]).models)
    const methods = { read: 'GET', update: 'PATCH', delete: 'DELETE' }

    for (const state of ['draft', 'submitted', 'approved']) {
      for (const { name, by } of operations.filter(({ name }) => name !== 'create')) {
        for (const [member, code] of Object.entries(codes)) {
          const { id } = await team.claimant.create('claims', {
            purpose: 'a',
            watchers: [team.watcher.id],
          })
          const path = `/v1/claims/${id}`
          if (state !== 'draft') await team.claimant.post(`${path}/submit`)
          if (state === 'approved') await team.finance.post(`${path}/approve`)
          const { status } = await (methods[name]
            ? team[member].send(
                methods[name],
                path,
                name === 'update' ? { purpose: 'b' } : undefined,
              )
            : team[member].post(`${path}/${name}`))

          expect(status < 300, `${member} ${name} ${state}`).toBe(
            by.some(({ who, states }) => who === code && states.includes(state)),
          )
        }
      }
    }
  })
})
