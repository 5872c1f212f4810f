import { type Model, type State, statesOf } from '../../src/resource/model.ts'
import { capitalize } from '../../src/resource/names.ts'
import { isRequired } from '../../src/schema/field.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { input, mergePatchOf, named, object, output, pageOf } from './schemas.ts'

/** A record in any of `states`: one named schema, or a union discriminated by `state`. */
export function recordSchema(model: Model, states?: readonly string[]): JsonSchema {
  if (!model.machine) return named(model.singular, output(model.queryable.values()))
  const members = statesOf(model).filter(({ name }) => states?.includes(name) ?? true)
  const oneOf = members.map((state) => stateSchema(model, state))
  if (states && oneOf.length === 1 && oneOf[0]) return oneOf[0]
  const mapping = members.map(
    ({ name }) => [name, `#/components/schemas/${stateName(model, name)}`] as const,
  )
  const union = {
    oneOf,
    discriminator: { propertyName: 'state', mapping: Object.fromEntries(mapping) },
  }
  return named(
    model.singular + (states ? members.map(({ name }) => capitalize(name)).join('Or') : ''),
    union,
  )
}

function stateName(model: Model, state: string): string {
  return model.singular + capitalize(state)
}

function stateSchema(model: Model, state: State): JsonSchema {
  const { properties, required = [] } = output(model.queryable.values())
  const own = {
    state: { type: 'string', const: state.name },
    stateData: output(state.data.values()),
  }
  return named(
    stateName(model, state.name),
    object({ ...properties, ...own }, [...required, 'stateData']),
  )
}

export function createSchema({ singular, fields }: Model): JsonSchema {
  return named(`${singular}Create`, input([...fields.values()].filter((field) => !field.serverSet)))
}

export function updateSchema({ singular, fields }: Model): JsonSchema {
  const editable = [...fields.values()].filter((field) => !field.serverSet && !field.createOnly)
  return named(`${singular}Update`, input(editable, { required: () => false, shape: mergePatchOf }))
}

export function replaceSchema(model: Model): JsonSchema {
  const writable = [...model.fields.values()].filter(
    (field) => !field.serverSet && !(field.createOnly && field.writeOnly),
  )
  const schema = input(writable, {
    required: (field) => isRequired(field) && !field.createOnly && !field.writeOnly,
  })
  const asRead = {
    ...output(model.queryable.values()).properties,
    ...(model.machine && { stateData: {} }),
    include: {},
  }
  return named(`${model.singular}Replace`, {
    ...schema,
    properties: { ...asRead, ...schema.properties },
  })
}

const INVALID_RECORD = object({
  id: { type: 'string', format: 'uuid' },
  reason: { type: 'string' },
})

/** Without a machine there can be only included parents, and a user may have taken the name. */
export function invalidRows({ machine }: Model): JsonSchema {
  return {
    type: 'array',
    items: machine ? named('InvalidRecord', INVALID_RECORD) : INVALID_RECORD,
    description: 'The stored rows of this page, or their included parents, that fit no state.',
  }
}

export function recordPageSchema(model: Model, item: JsonSchema = recordSchema(model)): JsonSchema {
  const total = {
    type: 'integer',
    description: 'How many records match. Present with `count=true`.',
  }
  return named(`${model.singular}Page`, pageOf(item, { total, invalid: invalidRows(model) }))
}
