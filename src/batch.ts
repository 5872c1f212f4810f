// Checks a whole batch before any of it runs. New records get their ids here, so that even an
// operation which refers to one can be checked in full. An upsert's is a stand-in until it has run.
import type { Catalog } from './catalog.ts'
import { parseId } from './id.ts'
import { newId } from './new-id.ts'
import { type JsonObject, isObject, mapValues } from './json.ts'
import { limits } from './limits.ts'
import { Problem, fault, invalid, invalidAt } from './problem.ts'
import { type Edit, parseCreate, parsePatch } from './resource/bodies.ts'
import { keyNamed } from './resource/keys.ts'
import { type MachineAction, type Model, operationsOf } from './resource/model.ts'
import { type Upsert, parseUpsert } from './resource/upsert.ts'
import { type FieldMap, describeFields } from './schema/field.ts'
import { type Values, expectObject, parseObject } from './schema/input.ts'
import { Type } from './schema/type.ts'

export type Step = {
  readonly model: Model
  readonly id: string
  readonly versions: readonly number[] | undefined
} & (
  | { readonly kind: 'read' | 'delete' }
  | { readonly kind: 'create'; readonly values: Values }
  | { readonly kind: 'update'; readonly edit: Edit }
  | { readonly kind: 'upsert'; readonly upsert: Upsert }
  | { readonly kind: 'action'; readonly action: MachineAction; readonly input: JsonObject }
)

/** Gives a step, once the upserts before it have run: `ids` has what each stand-in turned out to be. */
export type PlannedStep = (ids: ReadonlyMap<string, string>) => Step

export const BATCH = describeFields(
  { operations: Type.Array(Type.Unknown(), { maxItems: limits.batch }) },
  'batch',
)

export const OPERATION = describeFields(
  {
    op: Type.String({
      description: '`read`, `create`, `update`, `upsert`, `delete` or an action.',
      examples: ['create'],
    }),
    resource: Type.String(),
    id: Type.Optional(
      Type.Union([Type.String({ format: 'uuid' }), Type.Object({ $ref: Type.String() })]),
    ),
    body: Type.Optional(Type.Object({})),
    on: Type.Optional(
      Type.Union([Type.String(), Type.Array(Type.String())], {
        description: "The fields of an upsert's unique key.",
      }),
    ),
    version: Type.Optional(Type.Integer({ description: 'Acts as `If-Match`.' })),
    as: Type.Optional(Type.String({ description: 'Names this result for later operations.' })),
  },
  'operation',
)

interface Operation {
  readonly op: string
  readonly resource: string
  readonly id?: unknown
  readonly on?: unknown
  readonly version?: number
  readonly as?: string
}

export function planBatch(
  catalog: Catalog,
  batch: unknown,
  authorize: (resource: string, op: string) => void,
): PlannedStep[] {
  const { operations, ...others } = expectObject(batch)
  // Each operation is checked by itself below, so that its problem can say which it was.
  parseObject(BATCH, {
    ...others,
    operations: Array.isArray(operations) ? operations.map(() => null) : operations,
  })
  const named = new Map<string, Step>()
  return (operations as unknown[]).map((given, index) => {
    try {
      const { body, ...rest } = expectObject(given)
      const operation = parseObject(OPERATION, rest) as unknown as Operation
      const model = catalog.models.get(operation.resource)
      if (!model)
        throw invalidAt('resource', `must be one of ${[...catalog.models.keys()].join(', ')}`)
      const known = [...operationsOf(model), 'upsert']
      if (!known.includes(operation.op)) throw invalidAt('op', `must be one of ${known.join(', ')}`)
      authorize(model.name, operation.op)
      const planned = planLater(named, (find) =>
        planStep(model, operation, body ?? undefined, find),
      )
      if (operation.as === undefined) return planned
      if (named.has(operation.as)) throw invalidAt('as', 'is already the name of an earlier result')
      named.set(operation.as, planned(new Map()))
      return planned
    } catch (error) {
      throw atOperation(index, within(`/operations/${index}`, error))
    }
  })
}

/** The result of an earlier operation, by its `as`. */
type Find = (name: string) => Pick<Step, 'model' | 'id'> | undefined

/** Plans a step now, and again when it runs if it holds a stand-in. Its own id stays what others know. */
function planLater(named: ReadonlyMap<string, Step>, plan: (find: Find) => Step): PlannedStep {
  const referred: string[] = []
  const step = plan((name) => {
    const earlier = named.get(name)
    if (earlier) referred.push(earlier.id)
    return earlier
  })
  return (ids) => {
    if (!referred.some((id) => ids.has(id))) return step
    const actual = (id: string): string => ids.get(id) ?? id
    const replanned = plan((name) => {
      const earlier = named.get(name)
      return earlier && { model: earlier.model, id: actual(earlier.id) }
    })
    return { ...replanned, id: actual(step.id) }
  }
}

function planStep(
  model: Model,
  { op, id: givenId, on, version }: Operation,
  body: unknown,
  find: Find,
): Step {
  const resolve = (name: string, value: unknown, resource: string | undefined): unknown => {
    if (resource === undefined || !isObject(value)) return value
    const target =
      Object.keys(value).length === 1 && typeof value.$ref === 'string' && find(value.$ref)
    if (target && target.model.name === resource) return target.id
    throw invalidAt(
      name,
      `must be an id, or a $ref to the \`as\` of an earlier operation on ${resource}`,
    )
  }
  const parse = <T>(fields: FieldMap, check: (body: JsonObject) => T): T => {
    try {
      const given = expectObject(body ?? {})
      return check(
        mapValues(given, (value, name) =>
          resolve(name, value, fields.get(name)?.reference?.resource),
        ),
      )
    } catch (error) {
      throw within('/body', error)
    }
  }
  const needsId = op !== 'create' && op !== 'upsert'
  const stray = [
    !needsId && givenId !== undefined && 'id',
    op !== 'upsert' && on !== undefined && 'on',
    (op === 'create' || op === 'read') && version !== undefined && 'version',
    (op === 'read' || op === 'delete') && body !== undefined && 'body',
  ].filter((name) => name !== false)
  if (stray.length) throw invalid(stray.map((name) => fault([name], `does not apply to ${op}`)))

  const id = needsId ? parseId(model, resolve('id', givenId, model.name)) : newId(model)
  const target = { model, id, versions: version === undefined ? undefined : [version] }
  const action = model.machine?.actions.get(op)
  if (action)
    return {
      ...target,
      kind: 'action',
      action,
      input: parse(action.input, (given) => parseObject(action.input, given)),
    }
  if (op === 'create')
    return {
      ...target,
      kind: op,
      values: parse(model.fields, (given) => parseCreate(model, given)),
    }
  if (op === 'upsert') {
    const key = keyNamed(model, on)
    const upsert = parse(model.fields, (given) => parseUpsert(model, key, given))
    return { ...target, kind: op, upsert }
  }
  if (op === 'update')
    return { ...target, kind: op, edit: parse(model.fields, (given) => parsePatch(model, given)) }
  return { ...target, kind: op === 'read' ? op : 'delete' }
}

export function atOperation(operation: number, error: unknown): unknown {
  if (!(error instanceof Problem)) return error
  return new Problem(
    error.code,
    `Operation ${operation}: ${error.message}`,
    { ...error.members, operation },
    { cause: error.cause },
  )
}

/** Makes a problem's pointers start further out. */
function within(prefix: string, error: unknown): unknown {
  if (!(error instanceof Problem) || !error.members.errors) return error
  const errors = error.members.errors.map(({ pointer, detail }) => ({
    pointer: prefix + pointer,
    detail,
  }))
  return new Problem(error.code, error.message, { errors })
}
