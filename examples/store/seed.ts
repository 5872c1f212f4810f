// A fictional catalogue and a few orders, for `serve --seed`.
import { type Database, type ReadWrite, type UserId, service } from 'typestate-records'
import type { resources } from './resources.ts'

type Db = Database<ReadWrite, typeof resources>

const PRODUCTS: [sku: string, name: string, stock: number, cents?: number][] = [
  ['moon-tea', 'Moon tea', 40, 450],
  ['cloud-jam', 'Cloud jam', 25, 620],
  ['dragon-kettle', 'Dragon-fired kettle', 3, 8900],
  ['bottomless-mug', 'Bottomless mug', 12, 1500],
  ['square-egg', 'Square egg', 0, 300],
  ['time-biscuits', "Tomorrow's biscuits", 60],
]

const ORDERS: { placed: boolean; quantities: Record<string, number> }[] = [
  { placed: true, quantities: { 'moon-tea': 2, 'bottomless-mug': 1 } },
  { placed: true, quantities: { 'dragon-kettle': 1 } },
  { placed: false, quantities: { 'cloud-jam': 3 } },
]

/** Runs at every start. */
export async function seed(db: Db): Promise<(address: string) => string> {
  const customer = await db.ensureUser('customer')
  const staff = await db.ensureUser('staff')

  // The last step ships an order, and no action undoes that.
  const isSeeded = await db.read(service, (tx) => tx.orders.count({ where: { state: 'shipped' } }))
  if (!isSeeded) {
    await db.teams(service).setMember(service, staff, { roles: ['staff'] })
    await fillShelves(db, staff)
    await shop(db, customer)
    await db.write(staff, async ({ orders }) => {
      const [first] = (await orders.list({ where: { state: 'placed', customer } })).items
      if (first) await orders.ship(first)
    })
  }

  const variables = ['TEAM=service']
  const expires = new Date(Date.now() + 30 * 86_400_000).toISOString()
  for (const [name, user] of Object.entries({ CUSTOMER: customer, STAFF: staff })) {
    const { token } = await db.tokens(user).create({ name: 'example', scopes: ['*:*'], expires })
    variables.push(`${name}=${token}`)
  }
  return (address) => `Paste this into a shell:

API=${address}/v1
${variables.join('\n')}
curl "$API/orders?include=lines" -H "Authorization: Bearer $CUSTOMER"`
}

// Each step is a transaction that does only what is left to do, so a start that is cut off can be repeated.

function fillShelves(db: Db, staff: UserId): Promise<void> {
  return db.write(staff, async ({ products }) => {
    for (const [sku, name, stock, cents] of PRODUCTS) {
      if (await products.count({ where: { sku } })) continue
      const product = await products.create({ sku, name, stock })
      if (cents) await products.launch(product, { cents })
    }
  })
}

function shop(db: Db, customer: UserId): Promise<void> {
  return db.write(customer, async (tx) => {
    if (await tx.orders.count()) return
    for (const { placed, quantities } of ORDERS) {
      const basket = await tx.orders.create({})
      for (const [sku, quantity] of Object.entries(quantities)) {
        const { id: productId } = await tx.products.get({ sku })
        await tx.lines.create({ orderId: basket.id, productId, quantity })
      }
      if (placed) await tx.orders.place(basket)
    }
  })
}
