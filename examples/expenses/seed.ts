// A fictional team and its expenses, for `serve --seed`.
import { type Database, type ReadWrite, type TeamId, type UserId, service } from 'typestate-records'
import type { resources } from './resources.ts'

type Db = Database<ReadWrite, typeof resources>
type Fate = 'draft' | 'submitted' | 'approved' | 'paid' | 'rejected' | 'expired'

const SAMPLES: [purpose: string, cents: number, fate: Fate, ...notes: string[]][] = [
  ['Taxi to the launch pad', 2400, 'draft', 'Receipt slightly singed'],
  ['Spare oars for the office rowing boat', 8900, 'draft'],
  ['Map of Atlantis', 1250, 'draft', 'Waterproof edition'],
  ['Night train to the Moon', 42_000, 'submitted', 'Outward, by the window', 'Return'],
  ['Lunch with the dragon inspectors', 13_650, 'submitted', 'Everything well done'],
  ['Invisible ink, twelve bottles', 3600, 'submitted'],
  ['Hire of a flying carpet', 18_000, 'submitted'],
  ['Stand at the time travel fair', 95_000, 'approved', 'Booked for last year'],
  ['Course in cloud herding', 56_000, 'approved'],
  ['Seven-league boots', 21_900, 'paid', 'Left', 'Right'],
  ['Toll for the troll bridge', 300, 'paid'],
  ['Two nights at the treetop hotel', 27_800, 'paid'],
  // The pretend bank declines these two, so they bounce.
  ['Deposit on an airship', 2_500_000, 'paid'],
  ['A small volcano', 1_800_000, 'paid'],
  ['Solid gold stapler', 480_000, 'rejected'],
  ['Hammock for the server room', 7400, 'rejected'],
  ['Umbrella for the meteor shower', 1900, 'expired'],
  ['Postage for a message in a bottle', 180, 'expired'],
]

const inDays = (days: number): string => new Date(Date.now() + days * 86_400_000).toISOString()

/** Runs at every start. */
export async function seed(db: Db): Promise<(address: string) => string> {
  const claimant = await db.ensureUser('claimant')
  const finance = await db.ensureUser('finance')
  const admin = await db.ensureUser('team-admin')
  const teams = db.teams(admin)
  const { id: team } =
    (await teams.list()).items[0] ?? (await teams.create({ name: 'Make-Believe Ltd' }))

  // The last step approves some expenses, and no action undoes a payment.
  const isSeeded = await db.read({ user: service, team }, (tx) =>
    tx.expenses.count({ where: { state: { in: ['approved', 'paid'] } } }),
  )
  if (!isSeeded) {
    await teams.setMember(team, claimant, { roles: [] })
    await teams.setMember(team, finance, { roles: ['finance'] })
    await claim(db, claimant, team)
    await decide(db, finance, team)
    await db.jobs.runDue()
  }

  const variables = [`TEAM=${team}`]
  for (const [name, user] of Object.entries({
    CLAIMANT: claimant,
    FINANCE: finance,
    TEAM_ADMIN: admin,
  })) {
    const { token } = await db
      .tokens(user)
      .create({ name: 'example', scopes: ['*:*'], expires: inDays(30) })
    variables.push(`${name}=${token}`)
  }
  return (address) => `Paste this into a shell:

API=${address}/v1
${variables.join('\n')}
curl "$API/expenses?state=submitted" -H "Authorization: Bearer $FINANCE" -H "Team: $TEAM"`
}

// Each step is a transaction that does only what is left to do, so a start that is cut off can be repeated.

function claim(db: Db, user: UserId, team: TeamId): Promise<void> {
  return db.write({ user, team }, async (tx) => {
    if (await tx.expenses.count()) return
    for (const [purpose, cents, fate, ...notes] of SAMPLES) {
      const draft = await tx.expenses.create({ purpose, cents })
      for (const note of notes) await tx.items.create({ expenseId: draft.id, note })
      if (fate !== 'draft') await tx.expenses.submit(draft)
    }
  })
}

async function decide(db: Db, user: UserId, team: TeamId): Promise<void> {
  const waiting = { where: { state: 'submitted' } } as const
  const fates = new Map(SAMPLES.map(([purpose, , fate]) => [purpose, fate]))
  await db.write({ user: service, team }, async ({ expenses }) => {
    for (const expense of (await expenses.list(waiting)).items) {
      if (fates.get(expense.purpose) === 'expired') await expenses.expire(expense)
    }
  })
  await db.write({ user, team }, async ({ expenses }) => {
    for (const expense of (await expenses.list(waiting)).items) {
      const fate = fates.get(expense.purpose)
      if (fate === 'rejected') await expenses.reject(expense, { reason: 'Not needed for work.' })
      if (fate === 'approved') await expenses.approve(expense, { payOn: inDays(30).slice(0, 10) })
      if (fate === 'paid') await expenses.approve(expense)
    }
  })
}
