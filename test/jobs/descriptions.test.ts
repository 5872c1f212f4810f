import { expect, test } from 'vitest'
import { accessAsJson, accessAsText } from '../../cli/access-table.ts'
import { toDuration, toMilliseconds } from '../../src/jobs/duration.ts'
import { readDocument } from '../support/openapi.ts'
import { kept, startService } from '../support/service.ts'
import { outlays } from './outlays.ts'
import { resources } from './parcels.ts'

const service = kept(
  await startService({ resources: [outlays, ...resources], context: { bank: () => '' } }),
)
const { models } = service.engine.catalog
const machine = (name, format) => service.admin.get(`/v1/machines/${name}?format=${format}`)
const document = (await service.admin.get('/openapi.json')).body

test('the diagram shows timers and effects, with rules or without', async () => {
  const ruled = (await machine('outlays', 'mermaid')).text
  expect(ruled).toContain('filed --> lapsed: lapse<br>by the service<br>after 14 days\n')
  expect(ruled).toContain('bounce<br>by the service<br>if pay fails\n')
  expect(ruled).toMatch(/filed --> approved: .*<br>sets off pay\n/)
  expect(ruled).toMatch(/ lapsed: .*<br>deleted after 30 days\n/)

  const bare = (await machine('parcels', 'mermaid')).text
  expect(bare).toContain('waiting --> out: hand\n')
  expect(bare).toContain('recall<br>after 1 day 12 hours\n')
  expect(bare).toContain("giveUp<br>at the record's time\n")
  expect(bare).toContain(
    ' waiting: create sets off label<br>update sets off label<br>delete sets off label\n',
  )

  expect((await machine('outlays', 'svg')).text).toContain('>after 14 days</text>')
})

test('the machine lists them, as its schema says', async () => {
  const { body } = await machine('outlays', 'json')
  expect(body.timers).toEqual([
    { name: 'delete', state: 'lapsed', after: { days: 30 } },
    { name: 'lapse', state: 'filed', after: { days: 14 } },
  ])
  expect(body.effects).toEqual([
    { name: 'pay', on: ['approve'], attempts: 3, timeout: { seconds: 30 }, otherwise: 'bounce' },
  ])
  expect((await machine('parcels', 'json')).body.timers).toContainEqual({
    name: 'giveUp',
    state: 'waiting',
  })

  const { faultsOf } = readDocument(document)
  const schema = { $ref: '#/components/schemas/StateMachine' }
  expect(faultsOf(schema, body)).toBeNull()
  expect(faultsOf(schema, { ...body, timers: [{}] })).toContain('name')
})

test('the table of access has rows for them', () => {
  const rows = accessAsText(models).replace(/ +/g, ' ').split('\n')
  expect(rows).toEqual(
    expect.arrayContaining([
      '| lapse | a timer, after 14 days | filed |',
      '| delete | a timer, after 30 days | lapsed |',
      '| bounce | the effect pay, if it fails | approved |',
      '| approve | (it sets off the effect pay) | |',
    ]),
  )
  expect(accessAsJson(models)[0].operations.slice(-4)).toMatchObject([
    { name: 'approve', setsOff: ['pay'] },
    { name: 'lapse', timers: [{ state: 'filed', words: 'after 14 days' }] },
    { name: 'settle' },
    { name: 'bounce', otherwiseOf: ['pay'] },
  ])
})

test.each([
  ['outlays/{id}/approve', 'the effect `pay` runs. If that fails, the service takes `bounce`.'],
  ['parcels/{id}/hand', 'In `out`, a timer takes `recall` after 1 day 12 hours.'],
  ['parcels/{id}/giveUp', "The service takes it at the record's time."],
])('the document says of %s: %s', (path, words) => {
  expect(document.paths[`/v1/${path}`].post.description).toContain(words)
})

test.each([
  [
    { hours: 49, seconds: 60.5 },
    { days: 2, hours: 1, minutes: 1, seconds: 0.5 },
  ],
  [{ days: 0 }, { seconds: 0 }],
])('%j is told as %j', (given, told) => {
  expect(toDuration(toMilliseconds(given, ''))).toEqual(told)
})
