// Drafts must not show. So random programs are run with none, and with one at every chance.
import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { Drafts } from '../../db/connection/drafts.ts'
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

const plainJobs = defineResource({
  name: 'jobs',
  singular: 'Job',
  fields: {
    code: Type.Optional(Type.String()),
    label: Type.String({ default: '' }),
    up: Type.Optional(ref({ name: 'jobs' }, { onDelete: 'cascade' })),
    extra: Type.Optional(Type.Object({})),
    secret: writeOnly(Type.Optional(Type.Object({}))),
    tally: serverSet(Type.Integer({ default: 0 })),
  },
  unique: ['code'],
  searchable: ['label'],
  initial: 'idle',
  states: {
    idle: {},
    held: { worker: ref(users), ticks: Type.Integer({ default: 0 }) },
    checked: { worker: ref(users) },
  },
  editable: ['idle', 'held'],
  assignee: { held: 'worker', checked: 'worker' },
  validate: { held: ({ label }) => (label === 'unfit' ? 'It is unfit.' : undefined) },
})
  .transition('hand', {
    from: ['idle', 'held', 'checked'],
    to: 'held',
    by: ['owner', 'assignee'],
    input: { worker: ref(users) },
    apply: (_job, { worker }) => ({ state: 'held', stateData: { worker } }),
  })
  .inPlace('tick', { in: 'held', by: ['owner', 'assignee'], apply: (data) => void data.ticks++ })
  .transition('check', {
    from: 'held',
    to: 'checked',
    by: ['owner', 'assignee'],
    apply: ({ stateData: { worker } }) => ({ state: 'checked', stateData: { worker } }),
  })
  .transition('drop', { from: ['held', 'checked'], to: 'idle', by: ['owner', 'assignee'] })

const bump = (tx, id) => tx.jobs.set(id, ({ tally }) => ({ tally: tally + 1 }))
const bumpParent = (tx, { up }) => up && bump(tx, up).catch(refusal)
const needs = [can(plainJobs, 'read', 'update', 'delete')]

const jobs = plainJobs
  .after('update', { needs, run: (tx, job) => job.label === 'own' && bump(tx, job.id) })
  .after('tick', { needs, run: (tx, job) => Promise.all([bump(tx, job.id), bumpParent(tx, job)]) })
  .after('delete', { needs, run: bumpParent })

/** A slip says what its hook does, after counting it. */
const deeds = {
  nothing: () => {},
  refuse: () => Promise.reject(new Problem('refused', 'No.')),
  rename: (tx, id) => tx.jobs.update(id, { label: 'red', secret: { slip: true } }),
  clash: (tx, id) => tx.jobs.update(id, { code: 'a' }),
  list: (tx) => tx.jobs.list(),
  listAndRefuse: (tx) => tx.jobs.list().then(deeds.refuse),
  delete: (tx, id) => tx.jobs.delete(id),
}
const slips = defineResource({
  name: 'slips',
  singular: 'Slip',
  fields: {
    jobId: ref(plainJobs, { onDelete: 'cascade' }),
    keeps: Type.Optional(ref(plainJobs)),
    deed: Type.String(),
  },
})
  .after('create', {
    needs,
    run: (tx, { jobId, deed }) => bump(tx, jobId).then(() => deeds[deed](tx, jobId)),
  })
  .after('delete', { needs, run: (tx, { jobId }) => bump(tx, jobId) })

const resources = [jobs, slips]
const migrations = migrationsOf(resources)
const service = kept(await startService({ resources, migrations }))
const db = kept(await openDatabase({ url: service.database.url, resources, migrations }))

function refusal(error) {
  if (error instanceof Problem && error.status < 500) return error.code
  if (error.message.includes('can only roll back')) return 'rolled back'
  throw error
}

const job = fc.nat({ max: 3 })
const person = fc.constantFrom(0, 0, 0, 1, 2)
const object = fc.constantFrom({ a: 1 }, { b: { c: 1e21 } }, { a: null, b: { d: [null] } }, null)
const patch = fc.record(
  { label: fc.constantFrom('red', 'blue', 'own', null), extra: object, secret: object },
  { requiredKeys: [] },
)
const deed = fc.constantFrom(...Object.keys(deeds), 'nothing', 'rename', 'list')
const call = (weight, name, ...parts) => ({
  weight,
  arbitrary: fc.tuple(fc.constant(name), ...parts),
})
const calls = fc.oneof(
  call(8, 'set', job),
  call(8, 'update', job, patch),
  call(1, 'update', job, fc.constantFrom({ code: 'a' }, { code: null }, { label: 'unfit' })),
  call(2, 'updateAt', job, fc.nat({ max: 1 })),
  call(2, 'move', job, job),
  call(4, 'hand', job, fc.nat({ max: 2 })),
  call(8, 'act', job, fc.constantFrom('tick', 'tick', 'tick', 'check', 'drop')),
  call(4, 'get', job),
  call(2, 'list', fc.constantFrom({ sort: ['-tally'] }, { assigned: true, count: true })),
  call(2, 'count', fc.constantFrom({ q: 'red' }, { where: { state: 'checked' } })),
  call(2, 'slip', job, deed, fc.option(job, { freq: 2 })),
  call(1, 'delete', job),
)
const transactions = fc.oneof(
  call(3, 'inOrder', person, fc.array(calls, { minLength: 8, maxLength: 16 })),
  call(1, 'atOnce', person, fc.array(calls, { minLength: 8, maxLength: 16 })),
  call(1, 'import', fc.array(fc.tuple(job, deed), { minLength: 6, maxLength: 9 }), fc.boolean()),
)

/** All that anyone can see of a program: its results, the rows and events, and each user's feed. */
async function outcomeOf(program) {
  const people = await times(3, service.user)
  const [owner] = people
  const ids = []
  const replenish = () =>
    db.write(owner.id, async (tx) => {
      const left = (await tx.jobs.list()).items.map(({ id }) => id)
      for (let n = 0; n < 4; n++) {
        if (!left.includes(ids[n])) ids[n] = (await tx.jobs.create(n ? { up: ids[n >> 1] } : {})).id
      }
    })
  const callsOn = (tx) => ({
    set: (n) => bump(tx, ids[n]),
    update: (n, values) => tx.jobs.update(ids[n], values),
    updateAt: async (n, age) =>
      tx.jobs.update({ id: ids[n], version: (await tx.jobs.get(ids[n])).version - age }, {}),
    move: (n, up) => tx.jobs.update(ids[n], { up: ids[up] }),
    hand: async (n, to) => tx.jobs.hand(await tx.jobs.get(ids[n]), { worker: people[to].id }),
    act: async (n, action) => tx.jobs[action](await tx.jobs.get(ids[n])),
    get: (n) => tx.jobs.get(ids[n]),
    list: tx.jobs.list,
    count: tx.jobs.count,
    slip: (n, deed, keeps) =>
      tx.slips.create({ jobId: ids[n], deed, ...(keeps !== null && { keeps: ids[keeps] }) }),
    delete: (n) => tx.jobs.delete(ids[n]),
  })
  const seen = []
  const make = async (tx, [name, ...parts]) => {
    const result = callsOn(tx)[name](...parts)
    seen.push([name, await result.catch(refusal)])
  }
  const run = {
    inOrder: (who, list) =>
      db.write(people[who].id, async (tx) => {
        for (const each of list) await make(tx, each)
      }),
    atOnce: (who, list) =>
      db.write(people[who].id, (tx) => Promise.all(list.map((each) => make(tx, each)))),
    import: async (list, dryRun) => {
      const rows = list.map(([n, deed]) => ({ jobId: ids[n], deed }))
      const { status, body } = await owner.post(`/v1/slips/import?dryRun=${dryRun}`, rows)
      seen.push([status, body])
    },
  }

  for (const [name, ...parts] of program) {
    await replenish()
    await run[name](...parts).catch((error) => seen.push(refusal(error)))
    const stored = await service.database.sql(
      `select to_jsonb(jobs) - '_terms' as job, modified = (select (record::json ->> 'modified')::timestamptz
          from typestate.events where "recordId" = jobs.id order by id desc limit 1) as "isAsAnnounced"
        from records.jobs where owner = $1 order by id`,
      [owner.id],
    )
    seen.push(stored)
  }
  for (const { id } of people) {
    const { items } = await db.events(id).list({ limit: 1000 })
    seen.push(items.map(({ type, actor, record }) => ({ type, actor, record })))
  }
  return comparable(seen)
}

/** Ids are numbered as they appear, and times are left out. */
function comparable(value) {
  const numbers = new Map()
  const text = JSON.stringify(value)
    .replace(/\d{4}-\d\d-\d\dT[^"]+/g, 'time')
    .replace(/[0-9a-f]{8}-[0-9a-f-]{27}/g, (id) => {
      if (!numbers.has(id)) numbers.set(id, numbers.size)
      return `id ${numbers.get(id)}`
    })
  return JSON.parse(text)
}

test('no result, row, event or feed tells whether changes went to drafts', async () => {
  using drafted = vi.spyOn(Drafts.prototype, 'set')
  const outcomeWith = async (needsDraft, program) => {
    using _ = vi.spyOn(Drafts.prototype, 'countChange').mockReturnValue(needsDraft)
    return await outcomeOf(program)
  }
  const programs = fc.array(transactions, { minLength: 10, maxLength: 10 })
  const property = fc.asyncProperty(programs, async (program) => {
    expect(await outcomeWith(true, program)).toEqual(await outcomeWith(false, program))
  })
  await fc.assert(property, { seed: 1, numRuns: 4, endOnFailure: true })

  expect(drafted.mock.calls.length).toBeGreaterThan(100)
})
