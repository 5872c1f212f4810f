import { expect, test } from 'vitest'
import { Type, createClock, defineResource } from '../../index.ts'
import { upload } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'

const WEEK = 7 * 86_400_000
const threads = defineResource({
  name: 'threads',
  singular: 'Thread',
  fields: { title: Type.String() },
  initial: 'open',
  states: { open: { nudges: Type.Integer({ default: 0 }) } },
}).inPlace('nudge', {
  in: 'open',
  // With an end, so that a wrong time fails the test and does not hang it.
  at: ({ modified, stateData }) =>
    stateData.nudges < 5 ? new Date(Date.parse(modified) + WEEK) : undefined,
  apply: (draft) => void draft.nudges++,
})
const tags = defineResource({
  name: 'tags',
  singular: 'Tag',
  fields: { name: Type.String() },
  unique: ['name'],
})

const clock = createClock()
const service = kept(await startService({ resources: [threads, tags], clock }))
const user = await service.user()

test('an `at` that counts from `modified` goes off once each time the clock passes it', async () => {
  clock.advance({ days: 100 })
  const { id } = await user.create('threads', { title: 'Quiet' })
  const nudges = []
  for (const days of [0, 8, 6, 2]) {
    clock.advance({ days })
    await service.engine.worker.runDue()
    nudges.push((await user.get(`/v1/threads/${id}`)).body.stateData.nudges)
  }
  expect(nudges).toEqual([0, 1, 1, 2])
})

test('an import stamps its records by the clock too', async () => {
  const weeksAgo = (time) => Math.round(Math.abs(clock.now() - Date.parse(time)) / WEEK)
  for (const age of [0, 1]) {
    clock.advance({ days: 7 })
    await upload(user, 'tags', JSON.stringify([{ name: 'red' }]), 'on=name')
    const [{ created, modified }] = (await user.get('/v1/tags')).body.items
    expect([created, modified].map(weeksAgo)).toEqual([age, 0])
  }
})
