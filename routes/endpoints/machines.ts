import { codeOf, grantsIn } from '../../src/access/entitlements.ts'
import {
  type OwnerKind,
  type Rule,
  exceptionsOf,
  ruleOf,
  ruledKindOf,
} from '../../src/access/rule.ts'
import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import { toDuration } from '../../src/jobs/duration.ts'
import { chartOf } from '../../src/machine/chart.ts'
import { toMermaid, toSvg } from '../../src/machine/diagram.ts'
import { Problem } from '../../src/problem.ts'
import { type Machine, type Model, actionsOf, hasJobs, statesOf } from '../../src/resource/model.ts'
import { describeFields } from '../../src/schema/field.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'
import { Type } from '../../src/schema/type.ts'
import { type Endpoint, json } from '../endpoint.ts'
import { input, named, object, output } from '../openapi/schemas.ts'

export const SVG = 'image/svg+xml'

const text = { type: 'string' }
const texts = { type: 'array', items: text }
const jsonSchema = { type: 'object', additionalProperties: true, description: 'A JSON Schema.' }
const STATE = object(
  { name: text, editable: { type: 'boolean' }, data: jsonSchema, assignee: text },
  ['name', 'editable', 'data'],
)
const ACTION = object({
  name: text,
  kind: { ...text, enum: ['transition', 'inPlace'] },
  from: texts,
  to: texts,
  by: texts,
  input: jsonSchema,
  refusals: { type: 'object', additionalProperties: text },
})
const who = {
  ...texts,
  description:
    'Any of `anyone`, `members`, `owner`, `assignee`, `service`, `role:<name>`, `field:<name>` and `through:<field>`.',
}

const count = { type: 'number' }
const DURATION = object({ days: count, hours: count, minutes: count, seconds: count }, [])
const TIMER = object(
  {
    name: { ...text, description: 'The action that it takes, or `delete`.' },
    state: text,
    after: { ...DURATION, description: 'Absent where the record gives the moment.' },
  },
  ['name', 'state'],
)
const EFFECT = object(
  { name: text, on: texts, attempts: { type: 'integer' }, timeout: DURATION, otherwise: text },
  ['name', 'on', 'attempts', 'timeout'],
)
const JOBS = { timers: { type: 'array', items: TIMER }, effects: { type: 'array', items: EFFECT } }

/** Only a service that shares records lists the members that tell of access. Likewise for jobs. */
function machineSchema(catalog: Catalog): JsonSchema {
  const isShared = sharesRecords(catalog)
  const plus = (schema: JsonSchema, more: Record<string, JsonSchema>): JsonSchema => {
    const { properties, required = [] } = schema
    const added = Object.keys(more).filter((name) => name !== 'own' && !required.includes(name))
    return isShared ? object({ ...properties, ...more }, [...required, ...added]) : schema
  }
  const andOwn = (rules: Record<string, JsonSchema>): Record<string, JsonSchema> => ({
    ...rules,
    own: { ...object(rules), description: "For a user's own record, where teams have some too." },
  })
  const state = plus(STATE, { deletable: { type: 'boolean' }, ...andOwn({ visibleTo: who }) })
  const action = plus(ACTION, andOwn({ by: who, notBy: who }))
  const members = {
    resource: text,
    initial: text,
    states: { type: 'array', items: named('MachineState', state) },
    actions: { type: 'array', items: named('MachineAction', action) },
  }
  const jobs = [...catalog.models.values()].some(hasJobs) && JOBS
  const machine = object({ ...members, ...jobs }, Object.keys(members))
  return plus(machine, { ownedBy: texts })
}

export function machineEndpoint(catalog: Catalog): Endpoint {
  return {
    method: 'GET',
    path: '/v1/machines/{resource}',
    tag: 'machines',
    operationId: 'describeMachine',
    summary: "A resource's states and actions",
    access: 'read',
    scopes: [], // It says nothing that the public OpenAPI document and /docs do not.
    params: describeFields({ resource: Type.String() }, 'path'),
    query: describeFields(
      { format: Type.String({ enum: ['json', 'mermaid', 'svg'], default: 'json' }) },
      'query',
    ),
    success: {
      status: 200,
      description: 'The machine.',
      schema: named('StateMachine', machineSchema(catalog)),
      alternatives: ['text/plain', SVG],
    },
    problems: ['not_found'],
    handle: ({ params, query }) => {
      const model = catalog.models.get(String(params.resource))
      if (!model?.machine) throw new Problem('not_found', 'No resource of that name has states.')
      if (query.format === 'json') return json(describe(model, model.machine))
      return query.format === 'svg'
        ? { headers: { 'content-type': SVG }, body: toSvg(chartOf(model, model.machine)) }
        : {
            headers: { 'content-type': 'text/plain; charset=utf-8' },
            body: toMermaid(chartOf(model, model.machine)),
          }
    },
  }
}

function describe(model: Model, { initial }: Machine): object {
  const { ownedBy } = model.access
  const forOwners = (rules: (owner: OwnerKind) => object): object => ({
    ...rules(ruledKindOf(model) ?? 'user'),
    ...(ownedBy.length > 1 && { own: rules('user') }),
  })
  return {
    resource: model.name,
    ownedBy,
    initial,
    states: statesOf(model).map((state) => {
      const { name, editable, deletable, assignee, data } = state
      const rules = forOwners((owner) => ({
        visibleTo: orTheService(grantsIn(ruleOf(model, owner, 'read'), state)),
      }))
      return { name, editable, deletable, assignee, ...rules, data: output(data.values()) }
    }),
    actions: actionsOf(model).map((action) => {
      const { name, from, to, refusals } = action
      const kind = action.inPlace ? 'inPlace' : 'transition'
      const rules = forOwners((owner) => ({
        by: orTheService(ruleOf(model, owner, name)),
        notBy: codesOf(exceptionsOf(model, owner, name)),
      }))
      return { name, kind, from, to, ...rules, input: input(action.input.values()), refusals }
    }),
    ...(hasJobs(model) && describeJobs(model)),
  }
}

function describeJobs({ timers, effects }: Model): object {
  return {
    timers: timers.map(({ name, state, wait }) => ({
      name,
      state,
      after: typeof wait === 'number' ? toDuration(wait) : undefined,
    })),
    effects: effects.map(({ name, on, attempts, timeoutMs, otherwise }) => ({
      name,
      on,
      attempts,
      timeout: toDuration(timeoutMs),
      otherwise: otherwise?.action,
    })),
  }
}

function codesOf(rule: Rule): string[] {
  return [...new Set(rule.map(codeOf))]
}

function orTheService(rule: Rule): string[] {
  return rule.length ? codesOf(rule) : ['service']
}
