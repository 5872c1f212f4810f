// The module that the instances of jobs.test.ts serve.
import { Problem, Type, can, defineResource } from '../../dist/index.js'

// One is made in each action's transaction, so an action that was taken twice would show.
const receipts = defineResource({
  name: 'receipts',
  singular: 'Receipt',
  fields: { of: Type.String() },
})
const leavesReceipt = {
  needs: [can(receipts, 'create')],
  run: (tx, { id }) => tx.receipts.create({ of: id }),
}

// Both actions are in place, so the state does not keep them from being taken again.
const alarms = defineResource({
  name: 'alarms',
  singular: 'Alarm',
  fields: {},
  initial: 'set',
  states: { set: { taken: Type.Integer({ default: 0 }) } },
})
  .inPlace('ring', { in: 'set', after: { seconds: 1 }, apply: (data) => void data.taken++ })
  .after('ring', leavesReceipt)

const bills = defineResource({
  name: 'bills',
  singular: 'Bill',
  fields: { isRefused: Type.Boolean({ default: false }) },
  initial: 'sent',
  states: { sent: { taken: Type.Integer({ default: 0 }) } },
})
  .inPlace('settle', { in: 'sent', by: 'service', apply: (data) => void data.taken++ })
  .after('settle', leavesReceipt)
  .after('create', {
    run: (_tx, { isRefused }) => {
      if (isRefused) throw new Problem('refused', 'Its job has been added, and is now undone.')
    },
  })
  .effect('charge', {
    on: 'create',
    run: async (_granted, { id }, { key, signal }) => {
      const body = JSON.stringify({ id, key })
      await (await fetch(process.env.BANK_URL, { method: 'POST', body, signal })).text()
      return { action: 'settle' }
    },
  })

export const resources = [receipts, alarms, bills]
