// What `include` and `fields` make of a read's answer.
//
// Each name has a dot, which no `singular` can have. A related resource is referred to and never
// written out, and each depth has its own schema, so the document grows in step with the references
// and holds no circle.
import type { Models } from '../../src/access/across.ts'
import { limits } from '../../src/limits.ts'
import { type Relation, relationsOf } from '../../src/list/relations.ts'
import { type Model, statesOf } from '../../src/resource/model.ts'
import { SERVER_FIELDS } from '../../src/resource/names.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import type { Contract } from '../endpoint.ts'
import { invalidRows, recordPageSchema, recordSchema } from './record-schemas.ts'
import { named, object, orNull, output, pageOf } from './schemas.ts'

/** Under `x-relations`, it stands for a `relationsSchema`, which is worked out only once. */
export interface RelationsOf {
  readonly model: Model
  readonly depth: number
}

interface ReadSchemas {
  readonly whole: JsonSchema
  readonly withFields: JsonSchema
}

/** The answer of a get or a list, without `fields` and with it. */
export function readSchemas({
  reads: model,
  filtersOn: isList,
}: Contract): ReadSchemas | undefined {
  if (!model) return undefined
  const { singular } = model
  const whole = named(`${singular}.WithInclude`, withInclude(recordSchema(model), model, 1))
  const partial = named(`${singular}.WithFields`, withInclude(someFieldsOf(model), model, 1))
  if (!isList) return { whole, withFields: partial }
  return {
    whole: recordPageSchema(model, whole),
    withFields: named(`${singular}.PageWithFields`, recordPageSchema(model, partial)),
  }
}

/** A record's `include`. Any record in it may have been asked for with `fields`. */
export function relationsSchema(models: Models, { model, depth }: RelationsOf): JsonSchema {
  const members = Array.from(
    relationsOf(models, model),
    ([name, relation]) => [name, farEndOf(relation, depth)] as const,
  )
  const actions = {
    type: 'array',
    items: { type: 'string' },
    description: 'The actions that you may take now, guards aside.',
  }
  return named(
    `${model.singular}.Relations${depth > 1 ? `Depth${depth}` : ''}`,
    object({ ...Object.fromEntries(members), _actions: actions, _jobs: JOBS }, []),
  )
}

const JOBS = {
  type: 'array',
  items: named(
    'Included.Job',
    object({
      name: { type: 'string' },
      due: { type: 'string', format: 'date-time' },
      attempts: { type: 'integer', description: 'How many have failed.' },
      failed: { type: 'boolean', description: 'It has used up its attempts.' },
    }),
  ),
  description: `The record's timers and effects: the first ${limits.includedJobs}, in order of \`due\`.`,
}

const USER = object({ id: { type: 'string', format: 'uuid' }, name: { type: 'string' } })

function farEndOf(relation: Relation, depth: number): JsonSchema {
  if (relation.kind === 'user') {
    const { list, optional, nullable } = relation.field
    return orNull(list ? { type: 'array', items: USER } : USER, optional || nullable)
  }
  const { kind, model } = relation
  const record = withInclude(someFieldsOf(model), model, depth + 1)
  return kind === 'parent'
    ? { anyOf: [record, { type: 'null' }] }
    : pageOf(record, { invalid: invalidRows(model) })
}

function withInclude(record: JsonSchema, model: Model, depth: number): JsonSchema {
  if (depth > limits.includeDepth) return record
  const relations: RelationsOf = { model, depth }
  return { allOf: [record, object({ include: { 'x-relations': relations } }, [])] }
}

/** A record of which only the envelope and `state` are sure to be there. */
function someFieldsOf(model: Model): JsonSchema {
  const { properties = {}, required = [] } = output(model.queryable.values())
  const common = object(
    properties,
    required.filter((name) => SERVER_FIELDS.includes(name)),
  )
  const states = statesOf(model).map(({ name, data }) =>
    object({ state: { type: 'string', const: name }, stateData: output(data.values()) }, ['state']),
  )
  return named(
    `${model.singular}.SomeFields`,
    states.length ? { allOf: [common, { oneOf: states }] } : common,
  )
}
