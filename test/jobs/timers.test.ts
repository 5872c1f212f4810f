import { beforeEach, describe, expect, test } from 'vitest'
import { Type, defineResource, service as theService } from '../../index.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { tally, times, upload } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'
import { newTeam } from '../support/teams.ts'

let isHeldBack = false
const offers = defineResource({
  name: 'offers',
  singular: 'Offer',
  ownedBy: ['user', 'team'],
  fields: { title: Type.String({ default: '' }) },
  initial: 'open',
  states: { open: { notes: Type.Integer({ default: 0 }) }, paused: {}, lapsed: {}, sold: {} },
  deleteAfter: { lapsed: { days: 30 } },
})
  .transition('pause', { from: 'open', to: 'paused' })
  .transition('resume', { from: 'paused', to: 'open' })
  .transition('renew', { from: 'open', to: 'open' })
  .transition('sell', { from: 'open', to: 'sold' })
  .inPlace('note', { in: 'open', apply: (draft) => void draft.notes++ })
  .transition('lapse', {
    from: 'open',
    to: 'lapsed',
    by: 'service',
    after: { days: 14 },
    refusals: { heldBack: 'It is held back.' },
    guard: () => (isHeldBack ? 'heldBack' : undefined),
  })
  .inPlace('remind', { in: 'open', by: 'service', after: { days: 7 }, apply: () => {} })

const alarms = defineResource({
  name: 'alarms',
  singular: 'Alarm',
  fields: { time: Type.Optional(Type.String()), label: Type.String({ default: '' }) },
  initial: 'set',
  states: { set: { rung: Type.Integer({ default: 0 }) } },
}).inPlace('ring', { in: 'set', at: ({ time }) => time, apply: (draft) => void draft.rung++ })

const resources = [offers, alarms]
const clock = createClock()
const service = kept(await startService({ resources, clock }))
const other = kept(await startInstance(service.database.url, { resources, clock }))
const user = await service.user()

async function pass(duration) {
  clock.advance(duration)
  await service.engine.worker.runDue()
}
const storyOf = async ({ id }, reader = user) =>
  (await reader.get(`/v1/offers/${id}/history`)).body.items
    .map(({ type }) => type.split('.').at(-1))
    .join(' ')
const take = (action, { id }) => user.post(`/v1/offers/${id}/${action}`)
const inDays = (days) => new Date(clock.now().getTime() + days * 86_400_000).toISOString()

beforeEach(async () => {
  isHeldBack = false
  await service.database.sql('delete from typestate.jobs')
})

describe('after', () => {
  test('is taken by the service once the record has been in the state that long', async () => {
    const offer = await user.create('offers', {})
    await pass({ days: 13, hours: 23 })
    expect(await storyOf(offer)).toBe('created remind')
    await pass({ hours: 1 })
    const { items } = (await user.get(`/v1/offers/${offer.id}/history`)).body
    expect(items.slice(2)).toMatchObject([{ actor: theService.id, record: { state: 'lapsed' } }])
  })

  test('is not restarted by an edit or an action in place', async () => {
    const offer = await user.create('offers', {})
    await pass({ days: 6 })
    await user.patch(`/v1/offers/${offer.id}`, { title: 'Changed' })
    await take('note', offer)
    await pass({ days: 8 })
    expect(await storyOf(offer)).toBe('created updated note remind lapse')
  })

  test.each([['pause resume'], ['renew']])('starts anew after %s', async (actions) => {
    const offer = await user.create('offers', {})
    await pass({ days: 10 })
    for (const action of actions.split(' ')) await take(action, offer)
    await pass({ days: 6 })
    expect(await storyOf(offer)).toBe(`created remind ${actions}`)
    await pass({ days: 8 })
    expect(await storyOf(offer)).toBe(`created remind ${actions} remind lapse`)
  })

  test('leaves nothing behind when the record leaves the state, or is deleted', async () => {
    const [sold, gone] = await times(2, () => user.create('offers', {}))
    await take('sell', sold)
    await user.delete(`/v1/offers/${gone.id}`)
    expect(await service.database.sql('select from typestate.jobs')).toEqual([])
  })

  test("goes off in order of time, when several of a record's are overdue", async () => {
    const many = await times(30, () => user.create('offers', {}))
    await pass({ days: 20 })
    const stories = await Promise.all(many.map((offer) => storyOf(offer)))
    expect(new Set(stories)).toEqual(new Set(['created remind lapse']))
  })

  test("runs for a team's records, and for imported ones", async () => {
    const { admin } = await newTeam(service)
    await upload(admin, 'offers', JSON.stringify([{ title: 'a' }, { title: 'b' }]))
    await pass({ days: 14 })
    expect((await admin.all('/v1/offers')).map(({ state }) => state)).toEqual(['lapsed', 'lapsed'])
  })

  test('is tried again while its guard refuses', async () => {
    const offer = await user.create('offers', {})
    isHeldBack = true
    await pass({ days: 14 })
    expect(await storyOf(offer)).toBe('created remind')
    isHeldBack = false
    await pass({ seconds: 1 })
    expect(await storyOf(offer)).toBe('created remind lapse')
  })

  test("has one winner among two workers and a user's action", async () => {
    const many = await times(60, () => user.create('offers', {}))
    await pass({ days: 7 })
    clock.advance({ days: 7 })
    const [answers] = await Promise.all([
      Promise.all(many.map((offer) => take('sell', offer))),
      service.engine.worker.runDue(),
      other.engine.worker.runDue(),
    ])
    const stories = await Promise.all(many.map((offer) => storyOf(offer)))
    expect(stories).toEqual(
      answers.map(({ status }) => `created remind ${status === 200 ? 'sell' : 'lapse'}`),
    )
    expect(Object.keys({ ...tally(answers), 200: 0, 409: 0 })).toEqual(['200', '409'])
  })
})

test('deleteAfter deletes a record that has stayed in a state', async () => {
  const offer = await user.create('offers', {})
  await pass({ days: 14 })
  await pass({ days: 29 })
  expect((await user.get(`/v1/offers/${offer.id}`)).status).toBe(200)
  await pass({ days: 1 })
  expect(await storyOf(offer)).toBe('created remind lapse deleted')
})

describe('at', () => {
  const rungAfter = async (duration, { id }) => {
    await pass(duration)
    return (await user.get(`/v1/alarms/${id}`)).body.stateData.rung
  }

  test('is worked out at each write, and goes off once for each moment', async () => {
    const alarm = await user.create('alarms', { time: inDays(1) })
    const change = (patch) => user.patch(`/v1/alarms/${alarm.id}`, patch)
    await change({ time: inDays(3) })
    expect(await rungAfter({ days: 2 }, alarm)).toBe(0)
    expect(await rungAfter({ days: 1 }, alarm)).toBe(1)
    await change({ label: 'The same moment' })
    expect(await rungAfter({ days: 1 }, alarm)).toBe(1)
    await change({ time: inDays(-10) })
    expect(await rungAfter({ seconds: 0 }, alarm)).toBe(2)
    await change({ time: inDays(1) })
    await change({ time: null })
    expect(await rungAfter({ days: 2 }, alarm)).toBe(2)
  })

  test('undoes a write for which it gives no time', async () => {
    const before = await user.all('/v1/alarms')
    expect((await user.post('/v1/alarms', { time: '2030-01-01T10:00' })).status).toBe(500)
    expect(service.log.join()).toContain('a time with its offset')
    expect(await user.all('/v1/alarms')).toEqual(before)
  })
})
