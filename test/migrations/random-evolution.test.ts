import { cpSync, rmSync } from 'node:fs'
import { expect, test } from 'vitest'
import { checkRows } from '../../db/check.ts'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { quoteLiteral } from '../../db/sql/sql.ts'
import { toParameter, typeOf } from '../../db/sql/values.ts'
import { Type, can, defineRoute, recordOf } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'
import { evolution } from '../support/evolution.ts'
import { resourcesOf } from '../support/evolved-resources.ts'
import { valueOf } from '../support/field-kinds.ts'
import { randomFrom } from '../support/random.ts'
import { expectFreshSchema } from '../support/fresh-schema.ts'
import { expectImpliedJobs, storedJobs } from '../support/job-evolution.ts'
import { startInstance } from '../support/service.ts'

// For a longer search: EVOLUTION_SEEDS=100-400
const [FIRST, LAST] = (process.env.EVOLUTION_SEEDS ?? '1-4').split('-').map(Number)
const SEEDS = Array.from({ length: LAST - FIRST + 1 }, (_, n) => FIRST + n)
const ROUNDS = 6

/** Why a change that `generate` took may still be turned down: the rows are not as was said. */
const HONEST_FAILURES =
  /In the row|contains null values|no value for|still in the removed state|have the same|violates (check|not-null) constraint|is violated by some row/

function serve(url, spec, migrations) {
  const resources = resourcesOf(spec)
  const show = defineRoute({
    method: 'POST',
    path: '/v1/show',
    operationId: 'show',
    summary: 'Embeds a record',
    needs: [can(resources[1], 'read', 'update')],
    body: { id: Type.String() },
    response: Type.Object({ results: Type.Array(recordOf(resources[1])) }),
    handle: async (tx, { body }) => ({ results: [await tx[spec.name].get(body.id)] }),
  })
  return startInstance(url, {
    resources,
    routes: [show],
    migrations,
    env: { POOL_SIZE: '2', WORKER: 'false' },
  })
}

/** What is wrong with a record, judged from the model alone. */
function faultsOf({ fields, machine }, record) {
  const { id, owner, created, modified, version, state, stateData, ...values } = record
  const faults = (all, given) => {
    const readable = [...all.values()].filter((field) => !field.writeOnly)
    const extra = Object.keys(given).filter((key) => !readable.some(({ name }) => name === key))
    const misfits = readable.filter(({ name, optional, nullable, check }) => {
      const value = given[name]
      if (value === undefined || value === null) return !(value === null ? nullable : optional)
      return check(value, name)
    })
    return [...extra, ...misfits.map(({ name }) => name)]
  }
  const data = machine?.states.get(state)?.data
  return [
    ...([id, owner, created, modified, version].every(Boolean) ? [] : ['envelope']),
    ...faults(fields, values),
    ...(data ? faults(data, stateData) : machine || state || stateData ? ['state'] : []),
  ]
}

test.each(SEEDS)(
  'after any accepted change, every row, event, replay and job fits (seed %i)',
  { timeout: 120_000 },
  async (seed) => {
    const random = randomFrom(seed)
    const { pick, chance } = random
    const { first, next, valuesFor } = evolution(random)
    let spec = first()
    const folder = migrationsOf(resourcesOf(spec))
    await using database = await createDatabase()
    let instance = await serve(database.url, spec, folder)
    await using _last = { [Symbol.asyncDispose]: () => instance[Symbol.asyncDispose]() }
    const [owner, helper] = [await instance.user(), await instance.user()]
    const terms = await owner.create('payment_terms', { label: 'Net 30' })
    const known = { parent: [terms.id], user: [helper.id, helper.id, owner.id] }
    const requests = []
    const living = new Set()
    const deleted = new Set()

    async function write(path, body) {
      const headers = { 'idempotency-key': `key-${requests.length}` }
      const answer = await instance.as(owner).post(path, body, headers)
      if (answer.body.code === 'already_exists') return undefined
      expect(answer.status, answer.text).toBeLessThan(300)
      const { id } = answer.body.results?.[0] ?? answer.body
      requests.push({ path, body, headers, id, name: spec.name, verb: spec.verb })
      return id
    }

    async function useIt() {
      const { name, fields, states, verb } = spec
      for (let count = 0; count < 2; count++) {
        const id = await write(`/v1/${name}`, valuesFor(fields, known))
        if (id) living.add(id)
      }
      for (const id of [...living].filter(() => chance(50))) {
        const state = pick(Object.keys(states))
        if (state)
          await write(`/v1/${name}/${id}/${verb}_${state}`, valuesFor(states[state].data, known))
        const { status, text } = await instance
          .as(owner)
          .put(`/v1/${name}/${id}`, valuesFor(fields, known))
        expect([200, 409], text).toContain(status)
        if (chance(30)) await write('/v1/show', { id })
        if (chance(30)) {
          const read = { op: 'read', resource: name, id }
          await write('/v1/batch', { operations: [read, read] })
        }
        if (chance(25)) {
          expect((await instance.as(owner).delete(`/v1/${name}/${id}`)).status).toBe(204)
          living.delete(id)
          deleted.add(id)
        }
      }
    }

    /** Generates the change, and says whatever a refusal asks for. False if its words contradict each other. */
    function generate(from, to, words) {
      const catalog = catalogOf(resourcesOf(to))
      const backfill = (path) => {
        const [, ...names] = path.split('.')
        const { fields, machine } = catalog.models.get(to.name)
        const [field, { kind }] = names[1]
          ? [machine.states.get(names[0]).data.get(names[1]), to.states[names[0]].data[names[1]]]
          : [fields.get(names[0]), to.fields[names[0]]]
        const constant = () =>
          `${quoteLiteral(toParameter(field, valueOf(kind, known, pick)))}::${typeOf(field).compile().text}`
        const other = pick(Object.keys(from.fields).filter((name) => name in to.fields))
        return other
          ? `case when ${other}::text ~ '[a1]' then ${constant()} else ${constant()} end`
          : constant()
      }
      for (let round = 0; round < 10; round++) {
        try {
          return Boolean(generateMigration(catalog, folder, new Intents(words)))
        } catch (error) {
          if (!/^Nothing was written|is given twice/.test(error.message)) throw error
          const [, complaint = ''] = error.message.split('\n\n')
          const offered = [
            ...complaint.matchAll(/^ {4}--(drop|keep|backfill|map-state) "?([\w.]+)(?=[= ])/gm),
          ]
          if (!offered.length) return false
          const [, kind, path] = pick(offered)
          const value = { backfill, 'map-state': () => pick(Object.keys(to.states)) }[kind]?.(path)
          words[kind] = [...(words[kind] ?? []), value ? `${path}=${value}` : path]
        }
      }
      return false
    }

    /** One migration, or two that are applied together. The folder stays as it was unless they are accepted. */
    async function change() {
      const steps = [next(spec)]
      if (chance(40)) steps.push(next(steps[0].spec))
      cpSync(folder, `${folder}.before`, { recursive: true })
      const isAccepted =
        steps.every((step, n) => generate(steps[n - 1]?.spec ?? spec, step.spec, step.words)) &&
        (await migrate(database.url, readMigrations(folder), { warn() {} }).catch((error) => {
          expect(error.message).toMatch(HONEST_FAILURES)
        }))
      if (!isAccepted) {
        rmSync(folder, { recursive: true })
        cpSync(`${folder}.before`, folder, { recursive: true })
      }
      rmSync(`${folder}.before`, { recursive: true })
      return isAccepted ? steps : change()
    }

    const eventIds = () => database.sql('select id, "recordId" from typestate.events order by id')

    async function expectCleanCheck() {
      const tables = [...instance.engine.tables.values()]
      expect((await checkRows(database.url, tables, () => {})).invalid).toEqual([])
    }

    async function expectEverythingToFit() {
      const { engine } = instance
      const model = engine.catalog.models.get(spec.name)
      const expectFit = (record) =>
        expect(faultsOf(model, record), JSON.stringify(record)).toEqual([])
      const historyOf = (user, id) =>
        instance.as(user).get(`/v1/${spec.name}/${id}/history?limit=1000`)
      const feedOf = async (user) =>
        (await instance.as(user).get(`/v1/events?type=${spec.name}&limit=1000`)).body.items
      await expectCleanCheck()

      const rows = await instance.as(owner).all(`/v1/${spec.name}`)
      expect(new Set(rows.map(({ id }) => id))).toEqual(living)
      for (const { name } of model.indexes.map((key) => key[0])) {
        const sorted = await instance.as(owner).all(`/v1/${spec.name}?sort=${name}&limit=3`)
        expect(sorted.map(({ id }) => id).sort(), name).toEqual([...living].sort())
      }
      const assigned = rows.filter(
        ({ state, stateData }) =>
          stateData?.[model.machine.states.get(state).assignee] === helper.id,
      )
      for (const row of rows) {
        expectFit(row)
        const { items } = (await historyOf(owner, row.id)).body
        items.forEach(({ record }) => expectFit(record))
        // The last event was a copy of the row, and both have had the same changes.
        expect({ ...items.at(-1).record, version: row.version }).toEqual(row)
        expect((await historyOf(helper, row.id)).status).toBe(assigned.includes(row) ? 200 : 404)
      }
      for (const id of deleted)
        (await historyOf(owner, id)).body.items?.forEach(({ record }) => expectFit(record))
      for (const { record } of await feedOf(owner)) expectFit(record)
      for (const { recordId } of await feedOf(helper))
        expect(assigned.map(({ id }) => id)).toContain(recordId)

      const before = await eventIds()
      for (const { path, body, headers, id, name } of requests) {
        const answer = await instance.as(owner).post(path, body, headers)
        const action = path.split('/')[4]
        const isGone =
          (name !== spec.name && path !== '/v1/show') ||
          (action && !model.machine?.actions.has(action))
        if (isGone || (deleted.has(id) && answer.body.code === 'answer_withdrawn')) continue
        expect(answer.headers.get('idempotent-replayed'), `${path} ${answer.text}`).toBe('true')
        for (const record of answer.body.results ?? [answer.body]) expectFit(record)
        if (!answer.body.results)
          expect(answer.headers.get('etag')).toBe(`"${answer.body.version}"`)
      }
      expect(await eventIds()).toEqual(before)
    }

    for (let round = 0; round < ROUNDS; round++) {
      await useIt()
      await expectCleanCheck()
      const ofLiving = async () => (await eventIds()).filter(({ recordId }) => living.has(recordId))
      const events = await ofLiving()
      const jobs = await storedJobs(database, spec)
      const steps = await change()
      spec = steps.at(-1).spec
      expectImpliedJobs(jobs, await storedJobs(database, spec), steps)
      // Those of deleted records that could not be carried over, which `check` would name.
      await database.sql('delete from typestate.jobs where failed')
      await instance[Symbol.asyncDispose]()
      instance = await serve(database.url, spec, folder)
      expect(await ofLiving()).toEqual(events)
      await expectEverythingToFit()
      await expectFreshSchema(database.url, resourcesOf(spec))
    }
  },
)
