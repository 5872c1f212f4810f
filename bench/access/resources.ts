// The same claims under several kinds of access. `ACCESS` says which, so that each has a service to itself.
import { Type, creator, defineResource, defineRoles, ref, users } from '../../dist/index.js'

const roles = defineRoles('finance')
const claimant = { field: 'claimant' } as const
const writing = { create: 'members', update: claimant, delete: claimant } as const
const ruled = { ownedBy: 'team', visible: { submitted: roles.finance } } as const

const ACCESS = {
  own: {},
  members: { ownedBy: 'team' },
  rules: { ...ruled, access: { ...writing, read: [claimant, roles.admin] } },
  watchers: {
    ...ruled,
    access: { ...writing, read: [claimant, { field: 'watchers' }, roles.admin] },
  },
} as const

export type Variant = keyof typeof ACCESS
const variant = process.env.ACCESS as Variant

const claims = defineResource({
  name: 'claims',
  singular: 'Claim',
  fields: {
    claimant: creator(),
    purpose: Type.String(),
    cents: Type.Integer(),
    watchers: Type.Array(ref(users), { default: [] }),
  },
  initial: 'draft',
  states: { draft: {}, submitted: {} },
  // The types go by the widest of them.
  ...(ACCESS[variant] as typeof ACCESS.watchers),
}).transition('submit', { from: 'draft', to: 'submitted' })

const ofTheClaim = { through: 'claimId' } as const

const receipts = defineResource({
  name: 'receipts',
  singular: 'Receipt',
  ownedBy: 'team',
  fields: { claimId: ref(claims) },
  access: { read: ofTheClaim, create: ofTheClaim },
})

export const resources = variant === 'watchers' ? [claims, receipts] : [claims]
