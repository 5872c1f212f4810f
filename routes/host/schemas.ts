// A resource's fields as TypeBox schemas again, for routes that are written in Fastify.
import { Kind, type TObject, type TSchema, Type, TypeRegistry } from '@sinclair/typebox'
import type { Fault } from '../../src/problem.ts'
import { notPatchable, serverAssigned } from '../../src/resource/bodies.ts'
import { modelOf } from '../../src/resource/define.ts'
import { type Model, statesOf } from '../../src/resource/model.ts'
import type { AnyResource } from '../../src/resource/record.ts'
import { type Field, admitValue, describeField, isRequired } from '../../src/schema/field.ts'
import type { Forbid } from '../../src/schema/input.ts'
import { DESCRIBED, type JsonSchema, perSchema } from '../../src/schema/json-schema.ts'
import { orNull } from '../openapi/schemas.ts'
import type { Schemas } from './schema-types.ts'

/** Says why a body may not have a key that its resource has. It outlasts `Type.Pick` and the like. */
export const FORBID = Symbol('forbid')

/** Fastify's own validator would coerce and drop. It stops at a keyword that it does not know, and names it. */
const NOT_FOR_AJV = { 'x-first-await-the-records-plugin': true }

/** A resource's schemas, for routes under `@fastify/type-provider-typebox`. */
export function schemasOf<R extends AnyResource>(resource: R): Schemas<R> {
  const model = modelOf(resource)
  // For the provider's own compiler, where there is no plugin to put ours in its place.
  TypeRegistry.Set<JsonSchema>(DESCRIBED, admits)
  const given = [...model.fields.values()].filter((field) => !field.serverSet)
  const editable = given.filter((field) => !field.createOnly)
  const id = [...model.queryable.values()].filter(({ name }) => name === 'id')
  const schemas: Record<keyof Schemas<R>, TSchema> = {
    create: refusing(serverAssigned, model, objectOf(given, asInput)),
    update: refusing(notPatchable, model, Type.Partial(objectOf(editable, asPatch))),
    read: recordSchema(model),
    params: objectOf(id, asInput),
  }
  return schemas as never // They are built from the same definition as their types.
}

function recordSchema(model: Model): TSchema {
  const stateless = objectOf([...model.queryable.values()], asOutput)
  const inStates = statesOf(model).map(({ name, data }) =>
    closed({
      ...stateless.properties,
      state: Type.Literal(name),
      stateData: objectOf([...data.values()], asOutput),
    }),
  )
  return model.machine ? Type.Union(inStates) : stateless
}

function asInput(field: Field, schema = field.schema): TSchema {
  const input = described(orNull(schema, field.nullable || !isRequired(field)))
  return isRequired(field) ? input : Type.Optional(input)
}

/** A patch to an object can be checked only once the store has merged it. */
function asPatch(field: Field): TSchema {
  const { schema } = field
  const variants = schema.anyOf ?? [schema]
  const patches = variants.map((each) => (each.type === 'object' ? { type: 'object' } : each))
  const [only, ...others] = new Map(patches.map((each) => [JSON.stringify(each), each])).values()
  return asInput(field, only && !others.length ? only : { anyOf: patches })
}

function asOutput({ schema, nullable, optional }: Field): TSchema {
  const output = described(orNull(schema, nullable))
  return optional ? Type.Optional(output) : output
}

function described(schema: JsonSchema): TSchema {
  return Type.Unsafe({ ...NOT_FOR_AJV, ...(schema as object), [Kind]: DESCRIBED })
}

function objectOf(fields: readonly Field[], schemaOf: (field: Field) => TSchema): TObject {
  return closed(Object.fromEntries(fields.map((field) => [field.name, schemaOf(field)])))
}

function closed(properties: Record<string, TSchema>): TObject {
  return Type.Object(properties, { ...NOT_FOR_AJV, additionalProperties: false })
}

function refusing(forbid: Forbid, { fields }: Model, object: TSchema): TSchema {
  return { ...object, [FORBID]: (key: string) => forbid(key, fields.get(key)) }
}

/** It is never optional, since a key that may be left out may not always be null. */
export function fieldFor(name: string, schema: TSchema): Field {
  return describeField(name, Type.Optional(schema, false))
}

const fieldOf = perSchema((schema) => fieldFor('value', schema as TSchema))

function admits(schema: JsonSchema, value: unknown): boolean {
  const field = fieldOf(schema)
  const faults: Fault[] = []
  if (value !== null || !field.nullable) admitValue(field, value, faults)
  return !faults.length
}

/** Whether any part of a route's schema came from `schemasOf`. */
export function usesSchemas(schema: unknown, seen = new Set()): boolean {
  if (typeof schema !== 'object' || schema === null || seen.has(schema)) return false
  seen.add(schema)
  const has = (key: string): boolean => Object.hasOwn(schema, key)
  return (
    Object.keys(NOT_FOR_AJV).some(has) ||
    Object.values(schema).some((part) => usesSchemas(part, seen))
  )
}
