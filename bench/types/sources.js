// A user's program of any size. Names differ between resources, since the compiler would
// otherwise reuse its work on one for the next.

const KINDS = [
  { schema: 'Type.String({ maxLength: 200 })', value: "'text'" },
  { schema: 'Type.Integer({ minimum: 0 })', value: '1' },
  { schema: 'Type.Boolean({ default: false })' },
  { schema: "Type.Optional(Type.String({ format: 'date-time' }))" },
  { schema: 'Type.Array(Type.String(), { default: [] })' },
  { schema: "Type.Union([Type.Literal('low'), Type.Literal('high')])", value: "'low'" },
  { schema: 'Type.Union([Type.String(), Type.Null()])', value: 'null' },
  { schema: 'writeOnly(Type.Optional(Type.String()))' },
  { schema: 'serverSet(Type.Integer({ default: 0 }))' },
  { schema: 'Type.Optional(Type.Object({ city: Type.String(), floor: Type.Integer() }))' },
]

/** Sources by file name: one per resource, and one with a transaction over them all. */
export function sources(count) {
  const numbers = Array.from({ length: count }, (_, n) => n)
  return {
    ...Object.fromEntries(numbers.map((n) => [`things${n}.ts`, resource(n)])),
    'main.ts': main(numbers),
  }
}

function resource(n) {
  const field = (at) => `field${n}x${at}`
  // The twentieth field refers to the resource before, so that the definitions form a chain.
  const fields = Array.from({ length: 19 }, (_, at) => ({ name: field(at), ...KINDS[at % 10] }))
  const required = fields.filter(({ value }) => value)
  return `
import { Type, createOnly, defineResource, ref, serverSet, users, writeOnly } from 'typestate-records'
import type { Can, Create, Read } from 'typestate-records'
${n ? `import { things${n - 1} } from './things${n - 1}.js'` : ''}

export const things${n} = defineResource({
  name: 'things${n}',
  singular: 'Thing${n}',
  fields: {
    ${fields.map(({ name, schema }) => `${name}: ${schema},`).join('\n    ')}
    parent${n}: createOnly(ref(${n ? `things${n - 1}` : 'users'})),
  },
  unique: ['${field(0)}'],
  initial: 'draft${n}',
  states: {
    draft${n}: {},
    review${n}: { reviewer${n}: ref(users), remarks${n}: Type.Array(Type.String()) },
    approved${n}: { approvedAt${n}: Type.String({ format: 'date-time' }) },
    rejected${n}: { reason${n}: Type.String() },
    done${n}: { score${n}: Type.Integer() },
    archived${n}: {},
  },
})
  .transition('submit${n}', {
    from: 'draft${n}',
    to: 'review${n}',
    input: { reviewer${n}: ref(users) },
    apply: (_thing, { reviewer${n} }) => ({ state: 'review${n}', stateData: { reviewer${n}, remarks${n}: [] } }),
  })
  .inPlace('remark${n}', {
    in: 'review${n}',
    input: { text${n}: Type.String() },
    apply: (review, { text${n} }) => {
      review.remarks${n}.push(text${n})
    },
  })
  .transition('decide${n}', {
    from: 'review${n}',
    to: ['approved${n}', 'rejected${n}'],
    input: { reason${n}: Type.Optional(Type.String()) },
    apply: (_thing, { reason${n} }, { now }) =>
      reason${n}
        ? { state: 'rejected${n}', stateData: { reason${n} } }
        : { state: 'approved${n}', stateData: { approvedAt${n}: now } },
  })
  .transition('finish${n}', {
    from: 'approved${n}',
    to: 'done${n}',
    apply: (thing) => ({ state: 'done${n}', stateData: { score${n}: thing.${field(1)} } }),
  })
  .transition('archive${n}', { from: ['rejected${n}', 'done${n}'], to: 'archived${n}' })

export function add${n}(
  tx: Can<typeof things${n}, 'create'>,
  parent${n}: Create<typeof things${n}>['parent${n}'],
): Promise<Read<typeof things${n}, 'draft${n}'>> {
  return tx.things${n}.create({ ${required.map(({ name, value }) => `${name}: ${value}`).join(', ')}, parent${n} })
}
`
}

function use(n) {
  const store = `tx.things${n}`
  return `
async function use${n}(tx: Transaction<ReadWrite, All>, parent: ${n ? `Id<typeof things${n - 1}>` : 'UserId'}) {
  const draft = await add${n}(tx, parent)
  const review = await ${store}.submit${n}(draft, { reviewer${n}: tx.userId })
  const remarked = await ${store}.remark${n}(review, { text${n}: 'Fine' })
  const decided = await ${store}.decide${n}(remarked, {})
  await ${store}.archive${n}(decided.state === 'approved${n}' ? await ${store}.finish${n}(decided) : decided)

  const found = await ${store}.get(draft.id)
  await ${store}.update(found, { field${n}x0: found.field${n}x10, field${n}x3: null })
  const { items } = await ${store}.list({
    where: { state: 'done${n}', field${n}x1: { gte: 1 } },
    sort: ['-field${n}x11'],
  })
  for (const item of items) if (item.state === 'done${n}') console.log(item.stateData.score${n} + 1)

  // Types that had decayed to \`any\` would be quick to check, and would fail here.
  // @ts-expect-error a draft cannot be finished
  await ${store}.finish${n}(draft)
  return draft.id
}`
}

function main(numbers) {
  return `
import { openDatabase } from 'typestate-records'
import type { Id, ReadWrite, Transaction, UserId } from 'typestate-records'
${numbers.map((n) => `import { add${n}, things${n} } from './things${n}.js'`).join('\n')}

const resources = [${numbers.map((n) => `things${n}`).join(', ')}] as const
type All = typeof resources
${numbers.map(use).join('\n')}

const db = await openDatabase({ url: 'postgres://localhost/things', resources })
const user = await db.ensureUser('ada')
await db.write(user, async (tx) => {
  ${numbers.map((n) => `const id${n} = await use${n}(tx, ${n ? `id${n - 1}` : 'user'})`).join('\n  ')}
})
await db.read(user, async (tx) => {
  ${numbers.map((n) => `console.log(await tx.things${n}.count())`).join('\n  ')}
})
`
}
