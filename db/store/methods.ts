// The stores that a user's code holds. A method that was not granted is not there to be cast to.
import { type Need, covers, requireScopes, scopesFor } from '../../src/capability.ts'
import { parseId } from '../../src/id.ts'
import { type JsonObject, isObject, mapValues } from '../../src/json.ts'
import { type AggregateRequest, planAggregate } from '../../src/list/aggregate.ts'
import { Allowance, type Granted } from '../../src/list/allowance.ts'
import { type ViewRequest, planView } from '../../src/list/include.ts'
import { type ListRequest, planList } from '../../src/list/plan.ts'
import { Problem, invalidAt } from '../../src/problem.ts'
import { parseCreate, parsePatch } from '../../src/resource/bodies.ts'
import { keyNamed, parseKey } from '../../src/resource/keys.ts'
import { type AnyRecord, type Model, operationsOf } from '../../src/resource/model.ts'
import { parseUpsert } from '../../src/resource/upsert.ts'
import { parseObject } from '../../src/schema/input.ts'
import type { ReadSession, WriteSession } from '../connection/session.ts'
import { act } from './act.ts'
import { aggregateRecords } from './aggregate.ts'
import { getByKey } from './by-key.ts'
import { createRecord } from './create.ts'
import { deleteRecord } from './delete.ts'
import { upToDate } from './drafted.ts'
import { getById } from './get.ts'
import { countRecords, listRecords, streamRecords } from './list.ts'
import type { Target } from './one.ts'
import type { Table } from './table.ts'
import { setServerFields, updateComputed, updateRecord } from './update.ts'
import { upsertRecord } from './upsert.ts'

export function readOnlyStore(session: ReadSession, table: Table, granted?: Granted): object {
  return ifGranted(granted, table, ['read'], {
    ...reading(session, table, granted),
    async *stream(options?: ListRequest & ViewRequest) {
      const allowance = new Allowance(table.models, granted)
      const plan = planList(table.model, { ...options, offset: 0 }, allowance)
      const view = planView(table.model, options, allowance)
      for await (const page of streamRecords(session, table, plan, view)) {
        for (const { record } of page) yield record
      }
    },
  })
}

export function storeFor(
  session: WriteSession,
  table: Table,
  granted?: Granted,
  operations: readonly string[] = operationsOf(table.model),
): object {
  const methods = operations.map((name) => {
    const own = name === 'read' ? reading(session, table, granted) : writing(session, table, name)
    return ifGranted(granted, table, [name], own)
  })
  const upsert =
    UPSERT.every((name) => operations.includes(name)) &&
    ifGranted(granted, table, UPSERT, upserting(session, table))
  return Object.assign({}, ...methods, upsert) as object
}

const UPSERT = ['create', 'update']

/** The compiler cannot know a caller's scopes, so their store has every method, and some refuse. */
function ifGranted(
  granted: Granted | undefined,
  { model }: Table,
  operations: readonly string[],
  methods: JsonObject,
): JsonObject {
  const scopes = operations.map((operation) => `${model.name}:${operation}`)
  if (!granted || scopes.every((scope) => covers(granted.scopes, scope))) return methods
  const refuse = (): void => requireScopes(granted, scopes)
  // A stream is iterated, and all else is awaited.
  return mapValues(methods, (_, name) =>
    name === 'stream' ? refuse : () => Promise.resolve().then(refuse),
  )
}

/** Exactly what `needs` declares: stores with some of their methods, and parts of the context. */
export function capabilitiesFor(
  session: WriteSession,
  tables: ReadonlyMap<string, Table>,
  context: JsonObject,
  needs: readonly Need[],
): JsonObject {
  const held: JsonObject = {}
  const granted = grantedBy(needs)
  for (const need of needs) {
    if (typeof need.on !== 'string') {
      for (const key of need.on) held[key] = context[key]
      continue
    }
    const table = tables.get(need.on)
    const operations = needs.flatMap((each) => (each.on === need.on ? each.operations : []))
    held[need.on] ??= table ? storeFor(session, table, granted, operations) : {}
  }
  return held
}

function grantedBy(needs: readonly Need[]): Granted {
  const scopes = scopesFor(needs)
  const requireReading = (resource: string): void => {
    if (resource === 'users' || scopes.includes(`${resource}:read`)) return
    throw new Problem('forbidden', `This relation needs can(${resource}, 'read') in \`needs\`.`)
  }
  return { scopes, requireReading }
}

function reading(session: ReadSession, table: Table, granted?: Granted): JsonObject {
  const { model, models } = table
  return {
    get: async (which: unknown, options?: ViewRequest) => {
      const allowance = new Allowance(models, granted)
      const view = planView(model, options, allowance)
      const { record } = await (isObject(which)
        ? getByKey(session, table, parseKey(model, which), allowance, view)
        : getById(session, table, parseId(model, which), allowance, view))
      return record
    },
    list: async (options?: ListRequest & ViewRequest) => {
      const allowance = new Allowance(models, granted)
      const plan = planList(model, options, allowance)
      const view = planView(model, options, allowance, plan.limit)
      const page = await upToDate(session, table, allowance, (turn) =>
        listRecords(turn, table, plan, view),
      )
      return { ...page, items: page.items.map(({ record }) => record) }
    },
    count: async (options?: ListRequest) => {
      const allowance = new Allowance(models, granted)
      const plan = planList(model, options, allowance)
      return upToDate(session, table, allowance, (turn) => countRecords(turn, table, plan))
    },
    aggregate: async (options?: AggregateRequest) => {
      const allowance = new Allowance(models, granted)
      const plan = planAggregate(model, options, allowance)
      return upToDate(session, table, allowance, (turn) => aggregateRecords(turn, table, plan))
    },
  }
}

function writing(session: WriteSession, table: Table, operation: string): JsonObject {
  const { model } = table
  const action = model.machine?.actions.get(operation)
  if (action) {
    return {
      [operation]: async (record: unknown, input: unknown = {}) => {
        if (!isObject(record))
          throw invalidAt('record', 'must be a record as it was read, not an id')
        const checked = parseObject(action.input, input)
        return (await act(session, table, action, targetOf(model, record), checked)).record
      },
    }
  }
  switch (operation) {
    case 'create':
      return {
        create: async (body: unknown) =>
          (await createRecord(session, table, parseCreate(model, body))).record,
      }
    case 'update':
      return {
        update: async (given: unknown, patch: JsonObject | ((record: AnyRecord) => unknown)) => {
          const target = targetOf(model, given)
          const { record } = await (typeof patch === 'function'
            ? updateComputed(session, table, target, patch)
            : updateRecord(session, table, target, parsePatch(model, patch)))
          return record
        },
        set: async (id: unknown, compute: (record: AnyRecord) => unknown) =>
          (await setServerFields(session, table, parseId(model, id), compute)).record,
      }
    default:
      return {
        delete: async (target: unknown) => deleteRecord(session, table, targetOf(model, target)),
      }
  }
}

function upserting(session: WriteSession, table: Table): JsonObject {
  const { model } = table
  return {
    upsert: async (body: unknown, options?: { on?: unknown }) => {
      const upsert = parseUpsert(model, keyNamed(model, options?.on), body)
      return (await upsertRecord(session, table, upsert)).stored.record
    },
  }
}

function targetOf(model: Model, given: unknown): Target {
  if (!isObject(given)) return { id: parseId(model, given) }
  if (!Number.isSafeInteger(given.version))
    throw invalidAt('version', 'must be the one that was read')
  return { id: parseId(model, given.id), versions: [Number(given.version)] }
}
