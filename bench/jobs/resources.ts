// The same transition, as a request, a timer and an effect take it.
import { Type, defineResource } from '../../dist/index.js'

const shape = {
  fields: { title: Type.String(), until: Type.Optional(Type.String()) },
  initial: 'open',
  states: { open: {}, shut: {} },
} as const
const shut = { from: 'open', to: 'shut' } as const

export const resources = [
  defineResource({ name: 'notes', singular: 'Note', ...shape }).transition('shut', shut),
  defineResource({ name: 'offers', singular: 'Offer', ...shape }).transition('shut', {
    ...shut,
    after: { days: 14 },
  }),
  defineResource({ name: 'alarms', singular: 'Alarm', ...shape }).transition('shut', {
    ...shut,
    at: ({ until }) => until,
  }),
  defineResource({ name: 'orders', singular: 'Order', ...shape })
    .transition('shut', shut)
    .effect('send', { on: 'create', run: () => Promise.resolve({ action: 'shut' as const }) }),
]
