// A seed merchant's program: a public catalogue, customers' baskets, and a stock that a hook keeps.
import { expect, test } from 'vitest'
import {
  Problem,
  Type,
  can,
  createOnly,
  creator,
  defineResource,
  defineRoles,
  openDatabase,
  ref,
  service,
  visitor,
} from '../../index.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { times } from '../support/http.ts'
import { kept } from '../support/service.ts'

const { packer } = defineRoles('packer')

const seeds = defineResource({
  name: 'seeds',
  singular: 'Seed',
  ownedBy: 'service',
  fields: { code: Type.String(), plant: Type.String(), packets: Type.Integer({ minimum: 0 }) },
  unique: ['code'],
  initial: 'onTrial',
  states: { onTrial: {}, onSale: { cents: Type.Integer() } },
  access: { read: packer, create: packer, update: packer },
  visible: { onSale: 'anyone' },
}).transition('offer', {
  from: 'onTrial',
  to: 'onSale',
  input: { cents: Type.Integer() },
  apply: (_seed, stateData) => ({ state: 'onSale', stateData }),
})

const baskets = defineResource({
  name: 'baskets',
  singular: 'Basket',
  ownedBy: 'service',
  fields: { buyer: creator() },
  initial: 'open',
  states: { open: {}, paid: {}, posted: {} },
  access: { read: { field: 'buyer' }, create: 'members', update: { field: 'buyer' } },
  visible: { paid: packer, posted: packer },
  editable: ['open'],
})
  .transition('pay', { from: 'open', to: 'paid' })
  .transition('post', { from: 'paid', to: 'posted', by: packer })

const picks = defineResource({
  name: 'picks',
  singular: 'Pick',
  ownedBy: 'service',
  fields: {
    basketId: createOnly(ref(baskets)),
    seedId: createOnly(ref(seeds)),
    packets: createOnly(Type.Integer({ minimum: 1 })),
  },
  access: { read: { through: 'basketId' }, create: { through: 'basketId' } },
}).after('create', {
  needs: [can(seeds, 'update')],
  run: (tx, pick) =>
    tx.seeds.update(pick.seedId, ({ packets }) => {
      if (packets < pick.packets) throw new Problem('refused', 'Too few.', { reason: 'soldOut' })
      return { packets: packets - pick.packets }
    }),
})

const favourites = defineResource({
  name: 'favourites',
  singular: 'Favourite',
  fields: { seedId: ref(seeds) },
})

const resources = [seeds, baskets, picks, favourites]
const { url } = kept(await createDatabase())
const db = kept(await openDatabase({ url, resources, migrations: migrationsOf(resources) }))

const stock = (code, packets) =>
  db.write(service, async (tx) => {
    const seed = await tx.seeds.upsert({ code, plant: `The ${code}`, packets }, { on: 'code' })
    return seed.state === 'onTrial' ? tx.seeds.offer(seed, { cents: 250 }) : seed
  })

const basketOf = (user, seed, ...amounts) =>
  db.write(user, async (tx) => {
    const basket = await tx.baskets.create({})
    for (const packets of amounts)
      await tx.picks.create({ basketId: basket.id, seedId: seed.id, packets })
    return basket
  })

test('stocking a seed again keeps its id and its price', async () => {
  const { id } = await stock('leek', 3)
  expect(await stock('leek', 8)).toMatchObject({ id, packets: 8, stateData: { cents: 250 } })
})

test('a visitor finds a seed by its code once it is on sale, and can do no more', async () => {
  const find = (key) => db.read(visitor, (tx) => tx.seeds.get(key))
  await db.write(service, (tx) => tx.seeds.create({ code: 'kale', plant: 'Kale', packets: 1 }))
  await expect(find({ code: 'kale' })).rejects.toMatchObject({ code: 'not_found' })

  const kale = await stock('kale', 1)
  expect(await find({ code: 'kale' })).toEqual(kale)
  await expect(find({ plant: kale.plant })).rejects.toMatchObject({ code: 'invalid_request' })
  const refusal = { code: 'unauthenticated' }
  await expect(db.read(visitor, (tx) => tx.baskets.list())).rejects.toMatchObject(refusal)
  await expect(db.write(visitor, (tx) => tx.baskets.create({}))).rejects.toMatchObject(refusal)
})

test('buyers who race for the last packets get no more than there are', async () => {
  const pea = await stock('pea', 5)
  const outcomes = await times(8, async (n) =>
    basketOf(await db.ensureUser(`racer ${n}`), pea, 2).then(
      () => 'bought',
      (problem) => problem.members.reason,
    ),
  )
  expect(outcomes.sort()).toEqual(['bought', 'bought', ...Array(6).fill('soldOut')])
  expect(await db.read(visitor, (tx) => tx.seeds.get(pea.id))).toMatchObject({ packets: 1 })
})

test('one list has the paid and the large baskets, with their picks, seeds and actions', async () => {
  const bean = await stock('bean', 100)
  const [buyer, clerk] = [await db.ensureUser('buyer'), await db.ensureUser('clerk')]
  await db.teams(service).setMember(service, clerk, { roles: ['packer'] })
  await basketOf(buyer, bean, 9)
  await basketOf(await db.ensureUser('neighbour'), bean, 20)
  const large = await basketOf(buyer, bean, 10, 1, 1, 1, 1, 1)
  const paid = await basketOf(buyer, bean, 2)
  await db.write(buyer, (tx) => tx.baskets.pay(paid))

  const screenOf = async (user) => {
    const { items } = await db.read(user, (tx) =>
      tx.baskets.list({
        where: { _or: [{ state: 'paid' }, { picks: { _some: { packets: { gte: 10 } } } }] },
        sort: ['state'],
        include: { picks: { limit: 5, include: { seedId: true } }, _actions: true },
      }),
    )
    return items.map(({ id, include: { picks, _actions } }) => ({
      id,
      actions: _actions,
      plants: picks.items.map(({ include }) => include.seedId?.plant),
      hasMore: picks.next !== null,
    }))
  }
  expect(await screenOf(buyer)).toEqual([
    { id: large.id, actions: ['pay'], plants: Array(5).fill('The bean'), hasMore: true },
    { id: paid.id, actions: [], plants: ['The bean'], hasMore: false },
  ])
  expect(await screenOf(clerk)).toEqual([
    { id: paid.id, actions: ['post'], plants: ['The bean'], hasMore: false },
  ])
})

test('a catalogue of names has no stock, and each user sees only their own favourites', async () => {
  const { id, owner, created, modified, version, state, plant } = await stock('dill', 4)
  const [one, other] = [await db.ensureUser('one'), await db.ensureUser('other')]
  const favourite = await db.write(one, (tx) => tx.favourites.create({ seedId: id }))
  await db.write(other, (tx) => tx.favourites.create({ seedId: id }))

  const { items } = await db.read(one, (tx) =>
    tx.seeds.list({ where: { id }, fields: ['plant'], include: { favourites: true } }),
  )
  const include = { favourites: { items: [favourite], next: null } }
  expect(items).toEqual([{ id, owner, created, modified, version, state, plant, include }])
  await expect(
    db.read(one, (tx) => tx.baskets.list({ include: { favourites: true } })),
  ).rejects.toThrow('is not a relation of baskets')
})
