import {
  Problem,
  Type,
  can,
  createOnly,
  creator,
  defineResource,
  defineRoles,
  ref,
  users,
} from '../../index.ts'

export const roles = defineRoles('finance', 'staff')

// A team's claims, which finance sees once they are submitted.
const claimant = { field: 'claimant' } as const

export const claims = defineResource({
  name: 'claims',
  singular: 'Claim',
  ownedBy: 'team',
  fields: {
    claimant: creator(),
    purpose: Type.String(),
    watchers: Type.Array(ref(users), { default: [] }),
  },
  searchable: ['purpose'],
  formats: ['csv'],
  initial: 'draft',
  states: { draft: {}, submitted: {}, approved: { approver: ref(users) }, expired: {} },
  access: {
    read: [claimant, { field: 'watchers' }, roles.admin],
    create: 'members',
    update: claimant,
    delete: claimant,
  },
  visible: { submitted: roles.finance, approved: roles.finance },
  editable: ['draft'],
  deletable: ['draft', 'expired'],
})
  .transition('submit', { from: ['draft', 'expired'], to: 'submitted' })
  .transition('reject', { from: 'submitted', to: 'draft', by: roles.finance })
  .transition('approve', {
    from: 'submitted',
    to: 'approved',
    by: roles.finance,
    notBy: claimant,
    apply: (_claim, _input, { actor }) => ({ state: 'approved', stateData: { approver: actor } }),
  })
  .transition('expire', { from: 'submitted', to: 'expired', by: 'service' })

const ofTheClaim = { through: 'claimId' } as const

export const receipts = defineResource({
  name: 'receipts',
  singular: 'Receipt',
  ownedBy: 'team',
  fields: { claimId: ref(claims, { onDelete: 'cascade' }), note: Type.String({ default: '' }) },
  access: { read: ofTheClaim, create: ofTheClaim, update: ofTheClaim, delete: ofTheClaim },
})

// A user's own posts, or a team's, which anyone may then read once they are published.
export const posts = defineResource({
  name: 'posts',
  singular: 'Post',
  ownedBy: ['user', 'team'],
  fields: { title: Type.String() },
  initial: 'draft',
  states: { draft: {}, inReview: { reviewer: ref(users) }, published: {} },
  assignee: { inReview: 'reviewer' },
  access: { read: roles.staff, create: roles.staff, update: roles.staff, delete: roles.admin },
  visible: { published: 'anyone' },
})
  .transition('ask', {
    from: 'draft',
    to: 'inReview',
    input: { reviewer: ref(users) },
    apply: (_post, stateData) => ({ state: 'inReview', stateData }),
  })
  .transition('publish', {
    from: ['draft', 'inReview'],
    to: 'published',
    by: ['owner', 'assignee'],
  })
  .transition('withdraw', { from: 'published', to: 'draft' })

// The service's goods, which its users buy and wish for.
export const goods = defineResource({
  name: 'goods',
  singular: 'Good',
  ownedBy: 'service',
  fields: { sku: Type.String(), stock: Type.Integer({ minimum: 0, default: 10 }) },
  unique: ['sku'],
  initial: 'planned',
  states: { planned: {}, listed: {} },
  access: { read: roles.staff, create: roles.staff, update: roles.staff, delete: roles.staff },
  visible: { listed: 'anyone' },
}).transition('launch', { from: 'planned', to: 'listed' })

export const purchases = defineResource({
  name: 'purchases',
  singular: 'Purchase',
  ownedBy: 'service',
  fields: { buyer: creator(), goodId: createOnly(ref(goods)) },
  access: { read: [{ field: 'buyer' }, roles.staff], create: 'members' },
}).after('create', {
  needs: [can(goods, 'read', 'update')],
  run: async (tx, { goodId }) => {
    const { stock } = await tx.goods.get(goodId)
    if (!stock) throw new Problem('refused', 'It is sold out.', { reason: 'soldOut' })
    await tx.goods.update(goodId, { stock: stock - 1 })
  },
})

export const wishes = defineResource({
  name: 'wishes',
  singular: 'Wish',
  fields: { goodId: ref(goods, { onDelete: 'cascade' }) },
})

/** Anyone may leave a tip, and only the staff read them. */
export const tips = defineResource({
  name: 'tips',
  singular: 'Tip',
  ownedBy: 'service',
  fields: { text: Type.String() },
  access: { read: roles.staff, create: 'members' },
})

export const resources = [claims, receipts, posts, goods, purchases, wishes, tips]
