import { beforeEach, expect, test, vi } from 'vitest'
import { Type, can, createClock, defineResource, serverSet } from '../../index.ts'
import { kept, startService } from '../support/service.ts'

const run = vi.fn()
const plain = defineResource({
  name: 'fines',
  singular: 'Fine',
  fields: {
    number: serverSet(Type.Integer({ default: 0 })),
    deadline: Type.Optional(Type.String({ format: 'date' })),
  },
  initial: 'issued',
  states: { issued: {}, confirmed: {}, paid: {}, dropped: {} },
})
const onlyIfConfirmed = {
  from: ['issued', 'confirmed'],
  refusals: { early: 'It is not confirmed.' },
  guard: ({ state }) => (state === 'issued' ? 'early' : undefined),
}
const numbering = {
  needs: [can(plain, 'update')],
  run: (tx, { id }) => tx.fines.set(id, ({ number }) => ({ number: number + 1 })),
}
const fines = plain
  .transition('confirm', { from: 'issued', to: 'confirmed' })
  .transition('pay', { ...onlyIfConfirmed, to: 'paid', at: ({ deadline }) => deadline })
  .transition('drop', { from: 'issued', to: 'dropped' })
  .after('create', numbering)
  .after('update', numbering)
  .effect('collect', {
    on: ['create', 'update'],
    attempts: 2,
    run: (_tx, fine) => run(fine),
    otherwise: { action: 'drop' },
  })

const clock = createClock()
const service = kept(await startService({ resources: [fines], clock }))
const { sql } = service.database
const user = await service.user()

const stateOf = async ({ id }) => (await user.get(`/v1/fines/${id}`)).body.state
async function passAnHour() {
  clock.advance({ hours: 1 })
  await service.engine.worker.runDue()
}

beforeEach(async () => {
  run.mockReset()
  await sql('delete from typestate.jobs')
})

test('an effect gets the record that its write answered with, as the hooks left it', async () => {
  const answers = [await user.create('fines', {})]
  while (answers.length < 3) answers.push((await user.patch(`/v1/fines/${answers[0].id}`, {})).body)
  await passAnHour()
  expect(answers.map(({ number }) => number)).toEqual([1, 2, 3])
  expect(run.mock.calls.flat().sort((a, b) => a.version - b.version)).toEqual(answers)
})

test('`otherwise` is not taken if `run` succeeded in any attempt', async () => {
  run.mockResolvedValueOnce({ action: 'pay' }).mockRejectedValue(new Error('The bank is down.'))
  const fine = await user.create('fines', {})
  await passAnHour()
  await passAnHour()
  expect(await sql('select attempts, failed from typestate.jobs')).toEqual([
    { attempts: 2, failed: true },
  ])
  expect(await stateOf(fine)).toBe('issued')
})

test('an `at` that has failed in one state starts anew in another', async () => {
  const fine = await user.create('fines', { deadline: '2001-01-01' })
  await sql(`update typestate.jobs set attempts = 19 where name = 'pay'`)
  await passAnHour()
  expect(await sql('select name from typestate.jobs where failed')).toEqual([{ name: 'pay' }])
  await user.post(`/v1/fines/${fine.id}/confirm`)
  await passAnHour()
  expect(await stateOf(fine)).toBe('paid')
})

test('a failure is stored with its causes, which are all that a refused connection has', async () => {
  const cause = new AggregateError([new Error('refused on IPv6'), new Error('refused on IPv4')])
  run.mockRejectedValue(new TypeError('fetch failed', { cause }))
  await user.create('fines', {})
  await passAnHour()
  expect(await sql('select error from typestate.jobs')).toEqual([
    { error: 'fetch failed: refused on IPv6, refused on IPv4' },
  ])
})
