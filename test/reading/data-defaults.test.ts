// A migration of the first release left stored state data without a key that had a default.
import { describe, expect, test } from 'vitest'
import { Type, defineResource } from '../../index.ts'
import { kept, startService } from '../support/service.ts'

const parcelsWith = (name: string, indexes) =>
  defineResource({
    name,
    singular: name.toUpperCase(),
    fields: { n: Type.Integer() },
    initial: 'packed',
    states: {
      packed: {},
      sent: { via: Type.String({ default: "it's post" }) },
      back: { via: Type.Union([Type.String(), Type.Null()], { default: 'van' }) },
    },
    indexes,
  })
    .transition('send', { from: 'packed', to: 'sent' })
    .transition('bounce', { from: 'sent', to: 'back' })

const resources = [
  parcelsWith('plain', []),
  parcelsWith('indexed', ['stateData.via', { sorted: 'stateData.via' }]),
]
const service = kept(await startService({ resources }))
const user = await service.user()

const STORED = [
  ['sent', { via: 'air' }],
  ['sent', {}],
  ['sent', { via: null }],
  ['sent', { via: 'sea' }],
  ['back', {}],
  ['back', { via: null }],
  ['packed', {}],
]
for (const { name } of resources) {
  for (const [n, [state, data]] of STORED.entries()) {
    await service.database.sql(
      `insert into records.${name} (id, owner, n, state, "stateData") values (gen_random_uuid(), $1, $2, $3, $4)`,
      [user.id, n, state, JSON.stringify(data)],
    )
  }
}

describe.each(['plain', 'indexed'])('%s state data that a read fills with its default', (name) => {
  const walk = (query: string) => user.all(`/v1/${name}?${query}`)

  test('is found by that default', async () => {
    const found = async (query: string) => (await walk(`${query}&sort=n`)).map(({ n }) => n)

    expect(await found("stateData.via=it's post")).toEqual([1, 2])
    expect(await found('stateData.via.null=true')).toEqual([5, 6])
  })

  test('sorts by it, from any cursor', async () => {
    const items = await walk('sort=stateData.via&limit=1')

    expect(items.map(({ stateData }) => stateData.via ?? null)).toEqual([
      ...['air', "it's post", "it's post", 'sea', 'van'],
      ...[null, null],
    ])
  })

  test('is in its group', async () => {
    const { body } = await user.get(`/v1/${name}/aggregate?by=stateData.via&state=back`)

    expect(body.groups.map(({ by }) => by['stateData.via'])).toEqual(['van', null])
  })
})
