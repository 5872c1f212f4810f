// A team's outlays, which a bank pays once they are approved, and which lapse if nobody looks at them.
import { Type, creator, defineResource, defineRoles, provided, ref, users } from '../../index.ts'

export const roles = defineRoles('treasurer')
const spender = { field: 'spender' } as const

export const outlays = defineResource({
  name: 'outlays',
  singular: 'Outlay',
  ownedBy: 'team',
  fields: { spender: creator(), reason: Type.String(), cents: Type.Integer({ default: 100 }) },
  initial: 'filed',
  states: {
    filed: {},
    approved: { approver: ref(users) },
    paid: { receipt: Type.String() },
    bounced: {},
    lapsed: {},
  },
  access: { read: [spender, roles.treasurer], create: 'members', update: spender, delete: spender },
  editable: ['filed'],
  deletable: ['filed', 'lapsed'],
  deleteAfter: { lapsed: { days: 30 } },
})
  .transition('approve', {
    from: ['filed', 'bounced'],
    to: 'approved',
    by: roles.treasurer,
    notBy: spender,
    apply: (_outlay, _input, { actor }) => ({ state: 'approved', stateData: { approver: actor } }),
  })
  .transition('lapse', { from: 'filed', to: 'lapsed', by: 'service', after: { days: 14 } })
  .transition('settle', {
    from: 'approved',
    to: 'paid',
    by: 'service',
    input: { receipt: Type.String() },
    apply: (_outlay, stateData) => ({ state: 'paid', stateData }),
  })
  .transition('bounce', { from: 'approved', to: 'bounced', by: 'service' })
  .effect('pay', {
    on: 'approve',
    needs: [provided('bank')],
    attempts: 3,
    run: async ({ bank }, outlay, { key }) => ({
      action: 'settle',
      input: { receipt: await bank(outlay.spender, outlay.cents, key) },
    }),
    otherwise: { action: 'bounce' },
  })
