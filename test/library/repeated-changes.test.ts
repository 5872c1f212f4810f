import { randomUUID } from 'node:crypto'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  Problem,
  Type,
  can,
  defineResource,
  openDatabase,
  ref,
  serverSet,
  users,
  writeOnly,
} from '../../index.ts'
import { migrationsOf } from '../support/database.ts'
import { times } from '../support/http.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const tills = defineResource({
  name: 'tills',
  singular: 'Till',
  fields: {
    code: Type.Optional(Type.String()),
    label: Type.String({ default: '' }),
    price: Type.Optional(Type.String({ format: 'decimal' })),
    at: Type.Optional(Type.Array(Type.String({ format: 'date-time' }))),
    extra: Type.Optional(Type.Object({})),
    pin: writeOnly(Type.Optional(Type.String())),
    sales: serverSet(Type.Integer({ default: 0 })),
  },
  unique: ['code'],
  searchable: ['label'],
  initial: 'shut',
  states: { shut: {}, staffed: { clerk: ref(users), rings: Type.Integer({ default: 0 }) } },
  editable: ['shut'],
  assignee: { staffed: 'clerk' },
})
  .transition('staff', {
    from: 'shut',
    to: 'staffed',
    input: { clerk: ref(users) },
    apply: (_till, { clerk }) => ({ state: 'staffed', stateData: { clerk } }),
  })
  .inPlace('ring', { in: 'staffed', by: ['owner', 'assignee'], apply: (data) => void data.rings++ })
  .transition('shut', { from: 'staffed', to: 'shut' })

const sell = (tx, id) => tx.tills.set(id, ({ sales }) => ({ sales: sales + 1 }))

const receipts = defineResource({
  name: 'receipts',
  singular: 'Receipt',
  fields: { tillId: ref(tills), void: Type.Boolean({ default: false }) },
}).after('create', {
  needs: [can(tills, 'read', 'update')],
  run: async (tx, receipt) => {
    const { sales } = await tx.tills.get(receipt.tillId)
    expect((await sell(tx, receipt.tillId)).sales).toBe(sales + 1)
    if (receipt.void) throw new Problem('refused', 'It is void.')
  },
})

const resources = [tills, receipts]
const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const { database } = service
const db = kept(await openDatabase({ url: database.url, resources, migrations }))
const [user, clerk] = await times(2, service.user)

const write = (work) => db.write(user.id, work)
const historyOf = (id) => user.all(`/v1/tills/${id}/history?limit=1000`)
const wear = (tx, id) => times(40, () => sell(tx, id))

test('a long transaction gives the results, events and row that separate ones give', async () => {
  const patch = fc.record(
    {
      label: fc.constantFrom('red', 'a "quoted" \\ one', null),
      price: fc.constantFrom('1.50', '0', null),
      at: fc.constantFrom(['2026-01-31T10:30:00.5+01:00'], [], null),
      extra: fc.constantFrom({ b: { c: 1e21 } }, { a: [null], b: null }, null),
      pin: fc.constantFrom('1234', null),
    },
    { requiredKeys: [] },
  )
  const act = (name, input) => async (tx, id) => tx.tills[name](await tx.tills.get(id), input)
  const step = fc.oneof(
    patch.map((values) => (tx, id) => tx.tills.update(id, values)),
    fc.constantFrom(
      sell,
      (tx, id) => tx.tills.get(id),
      (tx, id) => tx.tills.update({ id, version: 41 }, { label: 'first' }),
      (tx, id) => tx.tills.update(id, { code: 'key' }),
      (tx) => tx.tills.list().then(({ items }) => items[0]),
      (tx) => tx.tills.count({ q: 'red' }),
      act('staff', { clerk: clerk.id }),
      act('ring'),
      act('shut'),
    ),
  )
  // Which user, which record and when are all that may differ.
  const comparable = (value) =>
    JSON.stringify(value).replace(/(\\?"(?:id|owner|created|modified)\\?":\\?")[^"\\]+/g, '$1')
  const outcome = async (steps, transact) => {
    const owner = await db.ensureUser(randomUUID())
    const { id } = await db.write(owner, (tx) => tx.tills.create({}))
    const caught = (each) => (tx) =>
      each(tx, id).catch((error) => error.code ?? Promise.reject(error))
    const results = await transact(owner, [wear, ...steps].map(caught))
    const [row] = await database.sql(
      `select to_jsonb(tills) - '_terms' as columns, (select json_agg(array[type, assignee::text, record] order by id)
        from typestate.events where "recordId" = $1) as events from records.tills where id = $1`,
      [id],
    )
    const { modified } = await db.read(owner, (tx) => tx.tills.get(id))
    expect(JSON.parse(row.events.at(-1)[2]).modified).toBe(modified)
    return comparable([results, row])
  }
  const inOrder = async (steps, run) => {
    const results = []
    for (const each of steps) results.push(await run(each))
    return results
  }
  const together = (owner, steps) => db.write(owner, (tx) => inOrder(steps, (each) => each(tx)))
  const apart = (owner, steps) => inOrder(steps, (each) => db.write(owner, each))

  const property = fc.asyncProperty(
    fc.array(step, { minLength: 25, maxLength: 25 }),
    async (steps) => {
      expect(await outcome(steps, together)).toBe(await outcome(steps, apart))
    },
  )
  await fc.assert(property, { seed: 1, numRuns: 6 })
})

describe('a record that its transaction has changed many times', () => {
  test('is read in order by calls made with Promise.all', async () => {
    const [, till, matches] = await write(async (tx) => {
      const { id } = await tx.tills.create({})
      const where = { id, sales: 40 }
      return Promise.all([wear(tx, id), tx.tills.get(id), tx.tills.count({ where }), sell(tx, id)])
    })
    expect([till.sales, matches]).toEqual([40, 1])
  })

  test('is deleted as it last was', async () => {
    const { id } = await user.create('tills', {})
    await write(async (tx) => tx.tills.delete((await wear(tx, id)).at(-1)))

    const last = (await historyOf(id)).at(-1)
    expect(last).toMatchObject({ type: 'tills.deleted', record: { sales: 40, version: 41 } })
  })

  test('still breaks a unique key at the call that does so', async () => {
    await user.create('tills', { code: 'taken' })
    const work = write(async (tx) => {
      const { id } = await tx.tills.create({})
      await wear(tx, id)
      await expect(tx.tills.update(id, { code: 'taken' })).rejects.toMatchObject({ status: 409 })
    })
    await expect(work).rejects.toThrow('can only roll back')
  })

  test('loses nothing when it grows too large to be held back', async () => {
    const { id } = await user.create('tills', {})
    const [label, pin] = ['.', '0'].map((character) => character.repeat(4.5 * 2 ** 20))
    await write(async (tx) => {
      await wear(tx, id)
      await tx.tills.update(id, { pin })
      await tx.tills.update(id, { extra: { label } })
      await sell(tx, id)
    })

    const sql = `select length(pin) as pin, length(extra ->> 'label') as label, sales::int from records.tills where id = $1`
    expect(await database.sql(sql, [id])).toEqual([
      { pin: pin.length, label: label.length, sales: 41 },
    ])
  })
})

describe('SQL of your own meets every change', () => {
  async function withSql(create, drop, task) {
    await database.sql(create)
    return task().finally(() => database.sql(drop))
  }

  test('in a trigger', async () => {
    const { id } = await user.create('tills', {})
    const sold = await withSql(
      `create function public.relabel() returns trigger language plpgsql as $$ begin
        new.label = old.label || '.';
        return new;
      end $$;
      create trigger relabel before update on records.tills for each row execute function public.relabel()`,
      'drop function public.relabel cascade',
      () => write((tx) => wear(tx, id)),
    )

    expect(sold.at(-1).label).toBe('.'.repeat(40))
    expect((await user.get(`/v1/tills/${id}`)).body).toEqual(sold.at(-1))
  })

  test.each([
    [
      'check',
      `alter table records.tills add constraint own check (label <> 'wrong')`,
      'alter table records.tills drop constraint own',
    ],
    [
      'unique index',
      `create unique index own on records.tills (label) where label = 'wrong'`,
      'drop index records.own',
    ],
  ])('in a %s', async (kind, create, drop) => {
    if (kind !== 'check') await user.create('tills', { label: 'wrong' })
    const { id } = await user.create('tills', {})
    const passing = () =>
      write(async (tx) => {
        await wear(tx, id)
        await tx.tills.update(id, { label: 'wrong' })
        await tx.tills.update(id, { label: 'right' })
      })

    await expect(withSql(create, drop, passing)).rejects.toMatchObject({ constraint: 'own' })
  })
})

describe('each change has its version and its event, but the row is updated a few times', () => {
  async function expectVersions(id, count, task) {
    const { updates } = await workOf(database, task)
    const versions = (await historyOf(id)).map(({ record }) => record.version)

    expect(versions).toEqual(Array.from({ length: count }, (_, index) => index + 1))
    expect((await user.get(`/v1/tills/${id}`)).body.version).toBe(count)
    expect(updates).toBeLessThan(50)
  }

  test('in a batch', async () => {
    const { id } = await user.create('tills', {})
    const operations = Array.from({ length: 200 }, (_, n) => ({
      op: 'update',
      resource: 'tills',
      id,
      version: n + 1,
      body: { label: String(n) },
    }))
    await expectVersions(id, 201, () => user.post('/v1/batch', { operations }))
  })

  test("in an assignee's transaction", async () => {
    const { id } = await user.create('tills', {})
    const { body } = await user.post(`/v1/tills/${id}/staff`, { clerk: clerk.id })
    await expectVersions(id, 102, () =>
      db.write(clerk.id, async (tx) => {
        for (let till = body; till.stateData.rings < 100;) till = await tx.tills.ring(till)
        expect((await tx.tills.list({ assigned: true, where: { id } })).items[0].version).toBe(102)
      }),
    )
  })

  const importReceipts = (tillId, query = '') => {
    const rows = Array.from({ length: 120 }, (_, n) => ({ tillId, void: n % 3 === 2 }))
    return user.post(`/v1/receipts/import${query}`, rows)
  }

  test('in an import, whose refused rows leave no trace', async () => {
    const { id } = await user.create('tills', {})
    await expectVersions(id, 81, async () => {
      const { body } = await importReceipts(id)
      expect(body.created).toBe(80)
      expect(body.failed.map(({ row }) => row)).toEqual(await times(40, async (n) => 3 * n + 3))
    })
    expect((await user.get(`/v1/tills/${id}`)).body.sales).toBe(80)
  })

  test('and not at all by a dry run', async () => {
    const { id } = await user.create('tills', {})
    await expectVersions(id, 1, async () => {
      expect((await importReceipts(id, '?dryRun=true')).body.created).toBe(80)
    })
  })
})
