import { beforeEach, expect, test, vi } from 'vitest'
import { Problem, Type, can, defineResource, provided, ref } from '../../index.ts'
import { createClock } from '../../src/jobs/clock.ts'
import { upload } from '../support/http.ts'
import { kept, startInstance, startService } from '../support/service.ts'

const ledger = defineResource({
  name: 'ledger',
  singular: 'Entry',
  fields: { note: Type.String() },
})
const bills = defineResource({
  name: 'bills',
  singular: 'Bill',
  fields: { title: Type.String({ default: '' }) },
  initial: 'draft',
  states: { draft: {}, sent: {}, paid: { reference: Type.String() }, bounced: {} },
})
  .transition('send', { from: 'draft', to: 'sent' })
  .transition('recall', { from: 'sent', to: 'draft' })
  .transition('bounce', { from: 'sent', to: 'bounced', by: 'service' })
  .transition('settle', {
    from: 'sent',
    to: 'paid',
    by: 'service',
    input: { reference: Type.String() },
    apply: (_bill, stateData) => ({ state: 'paid', stateData }),
  })
  .after('send', {
    run: (_tx, { title }) => {
      if (title === 'refused') throw new Problem('refused', 'Not this one.')
    },
  })
  .effect('charge', {
    on: 'send',
    needs: [provided('bank')],
    attempts: 3,
    run: async ({ bank }, bill, attempt) => ({
      action: 'settle',
      input: { reference: await bank(bill, attempt) },
    }),
    otherwise: { action: 'bounce' },
  })
const stubs = defineResource({
  name: 'stubs',
  singular: 'Stub',
  fields: { billId: ref(bills, { onDelete: 'cascade' }), text: Type.String() },
}).effect('book', {
  on: ['create', 'update', 'delete'],
  needs: [can(ledger, 'create')],
  run: (tx, { text, version }) => tx.ledger.create({ note: `${text} ${version}` }),
})

const pings = defineResource({ name: 'pings', singular: 'Ping', fields: {} }).effect('hang', {
  on: 'create',
  needs: [provided('bank')],
  attempts: 1,
  timeout: { seconds: 0.05 },
  run: ({ bank }, ping, attempt) => bank(ping, attempt),
})

const bank = vi.fn()
const clock = createClock()
const choices = { resources: [ledger, bills, stubs, pings], clock, context: { bank } }
const service = kept(await startService(choices))
const user = await service.user()
const { worker } = service.engine

const jobs = () => service.database.sql('select name, attempts, failed, error from typestate.jobs')
const now = async ({ id }) => (await user.get(`/v1/bills/${id}`)).body
const take = (action, { id }) => user.post(`/v1/bills/${id}/${action}`)
async function sent(body = {}) {
  const bill = await user.create('bills', body)
  await take('send', bill)
  return bill
}
async function pass(duration) {
  clock.advance(duration)
  await worker.runDue()
}
/** Has the bank's next call wait for the function that this returns. */
function stall() {
  let answer
  bank.mockReturnValueOnce(new Promise((resolve) => (answer = resolve)))
  return answer
}

beforeEach(async () => {
  bank.mockReset().mockReturnValue('R1')
  await service.database.sql('delete from typestate.jobs')
})

test('an effect runs after the commit, and the service takes the action that it returns', async () => {
  const bill = await sent({ title: 'Then' })
  await user.patch(`/v1/bills/${bill.id}`, { title: 'Now' })
  expect(bank).not.toHaveBeenCalled()
  await worker.runDue()
  expect(bank.mock.calls).toMatchObject([
    [
      { state: 'sent', title: 'Then' },
      { attempt: 1, actor: user.id },
    ],
  ])
  expect(await now(bill)).toMatchObject({ state: 'paid', stateData: { reference: 'R1' } })
  expect(await jobs()).toEqual([])
})

test('a write that is rolled back has none', async () => {
  await sent({ title: 'refused' })
  expect(await jobs()).toEqual([])
})

test('each attempt has the same key, after a longer pause, and the last leads to otherwise', async () => {
  bank.mockRejectedValue(new Error('The bank is shut.'))
  const bill = await sent()
  const callsAfter = async (seconds) => (await pass({ seconds }), bank.mock.calls.length)
  expect([await callsAfter(0), await callsAfter(1)]).toEqual([1, 2])
  const [{ pause }] = await service.database.sql(
    `select extract(epoch from next - created)::float as pause from typestate.jobs`,
  )
  expect(pause).toBeGreaterThanOrEqual(3)
  expect((await now(bill)).state).toBe('sent')
  expect([await callsAfter(2), await callsAfter(9999)]).toEqual([3, 3])
  expect(new Set(bank.mock.calls.map(([, { key }]) => key)).size).toBe(1)
  expect((await now(bill)).state).toBe('bounced')
  expect(await jobs()).toEqual([
    { name: 'charge', attempts: 3, failed: true, error: 'The bank is shut.' },
  ])
  expect(service.log.join()).toContain('failed at attempt 3')
})

test('an effect that passes its time limit is told so, and has failed', async () => {
  stall()
  await user.create('pings', {})
  await worker.runDue()
  expect(bank.mock.calls[0][1].signal.aborted).toBe(true)
  expect(await jobs()).toMatchObject([{ attempts: 1, error: 'It passed its limit of 0.05 s.' }])
})

test('its action is not taken if the record has left the state, even to come back', async () => {
  const bill = await sent()
  await take('recall', bill)
  await take('send', bill)
  const [first] = await service.database.sql('select id from typestate.jobs where "hasLeft"')
  bank.mockImplementation((_bill, { key }) => {
    if (key !== first.id) throw new Error('Not yet.')
    return 'stale'
  })
  await worker.runDue()
  expect(bank).toHaveBeenCalledTimes(2)
  expect((await now(bill)).state).toBe('sent')
})

test('an effect that did happen is not bounced when its action is refused', async () => {
  bank.mockReturnValue(42)
  const bill = await sent()
  for (let attempt = 0; attempt < 3; attempt++) await pass({ minutes: 1 })
  expect((await now(bill)).state).toBe('sent')
  expect(await jobs()).toMatchObject([
    { failed: true, error: expect.stringContaining('reference') },
  ])
})

test('of two workers that ran it, only one takes its action', async () => {
  await using other = await startInstance(service.database.url, choices)
  const answer = stall()
  const bill = await sent()
  const slow = worker.runDue()
  await vi.waitFor(() => expect(bank).toHaveBeenCalled())
  await other.engine.worker.runDue()
  expect(bank).toHaveBeenCalledTimes(1)
  clock.advance({ minutes: 1 }) // The claim has now run out.
  await other.engine.worker.runDue()
  answer('late')
  await slow
  expect(await now(bill)).toMatchObject({ version: 3, stateData: { reference: 'R1' } })
  expect(await jobs()).toEqual([])
})

test('effects follow creates, updates, imports and cascades, with what they declared', async () => {
  const { id: billId } = await user.create('bills', {})
  const { id } = await user.create('stubs', { billId, text: 'made' })
  await user.patch(`/v1/stubs/${id}`, { text: 'changed' })
  await upload(user, 'stubs', JSON.stringify([{ billId, text: 'imported' }]))
  await upload(user, 'stubs', JSON.stringify([{ billId, text: 'tried' }]), 'dryRun=true')
  await user.delete(`/v1/bills/${billId}`)
  await worker.runDue()
  const notes = (await user.all('/v1/ledger?sort=note')).map(({ note }) => note)
  expect(notes).toEqual(['changed 2', 'changed 2', 'imported 1', 'imported 1', 'made 1'])
})

test('a worker that is started finds work by itself', async () => {
  await using other = await startInstance(service.database.url, choices)
  other.engine.worker.start()
  const bill = await sent()
  await vi.waitFor(async () => expect((await now(bill)).state).toBe('paid'), { timeout: 20_000 })
})
