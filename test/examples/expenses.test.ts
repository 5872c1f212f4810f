import { join } from 'node:path'
import { expect, test } from 'vitest'
import { pretendBank } from '../../examples/expenses/bank.ts'
import { resources } from '../../examples/expenses/resources.ts'
import { createClock, openDatabase } from '../../index.ts'
import { createDatabase } from '../support/database.ts'
import { api, expectInvalid, expectProblem } from '../support/http.ts'
import { ROOT } from '../support/process.ts'
import { kept } from '../support/service.ts'
import { startExample } from './support.ts'

const migrations = join(ROOT, 'examples/expenses/migrations')
const database = kept(await createDatabase())
const { address, printed } = kept(await startExample('expenses', { DATABASE_URL: database.url }))
const [claimant, finance, admin] = ['CLAIMANT', 'FINANCE', 'TEAM_ADMIN'].map((name) =>
  api(address, printed[name], { team: printed.TEAM }),
)
const atStart = await admin.get('/v1/expenses/aggregate?by=state')

const act = (who, { id }, action: string, input = {}) =>
  who.post(`/v1/expenses/${id}/${action}`, input)
const reread = async ({ id }) => (await claimant.get(`/v1/expenses/${id}`)).body
const soon = (expense) => expect.poll(() => reread(expense), { timeout: 20_000 })

async function submitted(who = claimant, cents = 4200) {
  return (await act(who, await who.create('expenses', { purpose: 'Train', cents }), 'submit')).body
}

test('every state has expenses from the start', () => {
  expect(Object.fromEntries(atStart.body.groups.map(({ by, count }) => [by.state, count]))).toEqual(
    { draft: 3, submitted: 4, approved: 2, paid: 3, bounced: 2, rejected: 2, expired: 2 },
  )
})

test('an expense is private until it is submitted, and paid once it is approved', async () => {
  const draft = await claimant.create('expenses', { purpose: 'Train', cents: 4200 })
  const item = await claimant.create('items', { expenseId: draft.id, note: 'Return' })
  expectProblem(await finance.get(`/v1/items/${item.id}`), 404, 'not_found')
  await act(claimant, draft, 'submit')
  expect((await finance.get(`/v1/items/${item.id}`)).body.note).toBe('Return')
  expectProblem(await act(claimant, draft, 'approve'), 403, 'forbidden')

  const approved = await finance.post(`/v1/expenses/${draft.id}/approve`)
  expect(approved.body.state).toBe('approved')
  await soon(draft).toMatchObject({
    state: 'paid',
    stateData: { reference: expect.stringMatching(/^PRETEND-/) },
  })
})

test('finance decides none of its own', async () => {
  const own = await submitted(finance)
  expectProblem(await act(finance, own, 'approve'), 403, 'forbidden')
  expectProblem(await act(finance, own, 'reject', { reason: 'No' }), 403, 'forbidden')
})

test('what the bank declines bounces, and can be rejected with a reason and revised', async () => {
  const expense = await submitted(claimant, 1_000_001)
  await act(finance, expense, 'approve')
  await soon(expense).toMatchObject({ state: 'bounced' })

  expectInvalid(await act(finance, expense, 'reject'), '/reason')
  await act(finance, expense, 'reject', { reason: 'Too much' })
  expect(await reread(expense)).toMatchObject({
    state: 'rejected',
    stateData: { reason: 'Too much' },
  })
  expect((await act(claimant, expense, 'revise')).body.state).toBe('draft')
})

test('the pretend bank pays once for each key', async () => {
  const bank = pretendBank()
  const first = await bank.pay('someone', 100, 'a')
  expect(await bank.pay('someone', 100, 'a')).toBe(first)
  expect(await bank.pay('someone', 100, 'b')).not.toBe(first)
})

test('an expense that the bank paid without answering is not paid again after it bounces', async () => {
  await using own = await createDatabase()
  const [clock, paid] = [createClock(), new Set()]
  let calls = 0
  const bank = {
    async pay(_to, _cents, key) {
      paid.add(key)
      if (++calls <= 8) throw new Error('No answer')
      return 'R1'
    },
  }
  await using db = await openDatabase({
    url: own.url,
    resources,
    migrations,
    context: { bank },
    clock,
  })
  const [user, approver] = [await db.ensureUser('claimant'), await db.ensureUser('finance')]
  const { id: team } = await db.teams(user).create({ name: 'a' })
  await db.teams(user).setMember(team, approver, { roles: ['finance'] })
  const { id } = await db.write({ user, team }, async ({ expenses }) =>
    expenses.submit(await expenses.create({ purpose: 'a', cents: 1 })),
  )
  const approve = async () => {
    await db.write({ user: approver, team }, async ({ expenses }) =>
      expenses.approve(await expenses.get(id)),
    )
    for (let attempt = 0; attempt < 8; attempt++) {
      clock.advance({ hours: 1 })
      await db.jobs.runDue()
    }
    return (await db.read({ user, team }, (tx) => tx.expenses.get(id))).state
  }

  expect([await approve(), await approve(), paid.size]).toEqual(['bounced', 'paid', 1])
})

test('time expires what nobody decides, and pays once on the day that finance chose', async () => {
  await using own = await createDatabase()
  const [clock, payments] = [createClock(), []]
  const bank = { pay: async (_to, cents) => `R${payments.push(cents)}` }
  await using db = await openDatabase({
    url: own.url,
    resources,
    migrations,
    context: { bank },
    clock,
  })
  const [user, approver] = [await db.ensureUser('claimant'), await db.ensureUser('finance')]
  const { id: team } = await db.teams(user).create({ name: 'a' })
  await db.teams(user).setMember(team, approver, { roles: ['finance'] })
  const claim = (cents) =>
    db.write({ user, team }, async ({ expenses }) =>
      expenses.submit(await expenses.create({ purpose: 'a', cents })),
    )
  const [, later] = [await claim(1), await claim(2)]
  const payOn = new Date(Date.now() + 20 * 86_400_000).toISOString().slice(0, 10)
  await db.write({ user: approver, team }, (tx) => tx.expenses.approve(later, { payOn }))
  const statesAfter = async (days) => {
    clock.advance({ days })
    await db.jobs.runDue()
    const { items } = await db.read({ user, team }, (tx) => tx.expenses.list({ sort: ['cents'] }))
    return items.map(({ state }) => state)
  }

  expect(await statesAfter(13)).toEqual(['submitted', 'approved'])
  expect(await statesAfter(1)).toEqual(['expired', 'approved'])
  expect(await statesAfter(6)).toEqual(['expired', 'paid'])
  expect(payments).toEqual([2])
})
