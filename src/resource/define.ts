import { describeAccess } from '../access/define.ts'
import type { AccessFrom, Allowed, OwnedBy, ReadersByState } from '../access/rule-types.ts'
import { describeFormats } from '../files/bounds.ts'
import { type EffectSource, addEffect } from '../jobs/effects.ts'
import { deletionTimers } from '../jobs/timers.ts'
import { type ActionSource, addAction, describeMachine } from '../machine/define.ts'
import {
  type Field,
  type FieldMap,
  describeFields,
  isRequired,
  refuseNestedRefs,
} from '../schema/field.ts'
import { type Fields, Type } from '../schema/type.ts'
import { SetupError } from '../setup-error.ts'
import { describeIndexes, describeUnique } from './define-keys.ts'
import type { AnyDefinition, Definition, None, Resource } from './definition.ts'
import type { KeysAmong, UniqueKeys } from './key-types.ts'
import { type Hook, type Machine, type Model, operationsOf } from './model.ts'
import { checkName } from './names.ts'
import type { AnyResource, States } from './record.ts'

/** Defines a resource. Its types, table, policy, store, routes and OpenAPI all derive from this. */
export function defineResource<
  const Name extends string,
  F extends Fields,
  S extends States = None,
  const Initial extends keyof S & string = never,
  const Owners extends OwnedBy = 'user',
  const Read extends Allowed<F>['read'] = never,
  const Visible extends ReadersByState<Visible, F, keyof S> = never,
  const Deletable extends readonly (keyof S)[] | undefined = undefined,
  const Unique extends UniqueKeys<F> = UniqueKeys<F>,
>(
  definition: Definition<Name, F, S, Initial, Owners, Read, Visible, Deletable, Unique>,
): Resource<
  Name,
  F,
  S,
  Initial,
  None,
  unknown,
  AccessFrom<Owners, Read, Visible, Deletable>,
  KeysAmong<Unique>
> {
  // The generic types end here. From now on the model's run-time checks stand in for them.
  return chain(describe(definition as never)) as never
}

// Registered, so that a command installed apart from a project can read the project's resources.
const MODEL = Symbol.for('typestate-records.model')

export function modelOf(resource: AnyResource): Model {
  const model = (resource as { [MODEL]?: Model } | undefined)?.[MODEL]
  if (!model) throw new SetupError('`resources` must be a list of what defineResource returns.')
  return model
}

function chain(model: Model): object {
  return {
    name: model.name,
    [MODEL]: model,
    transition: (name: string, source: ActionSource) =>
      chain(addAction(model, name, source, false)),
    inPlace: (name: string, source: ActionSource) => chain(addAction(model, name, source, true)),
    effect: (name: string, source: EffectSource) => chain(addEffect(model, name, source)),
    after: (operation: string, { needs = [], run }: Partial<Hook> & Pick<Hook, 'run'>) => {
      if (operation === 'read' || !operationsOf(model).includes(operation)) {
        throw new SetupError(`${model.name}: "${operation}" is not a write that a hook can follow.`)
      }
      return chain({ ...model, hooks: [...model.hooks, { operation, needs, run }] })
    },
  }
}

function describe(definition: AnyDefinition): Model {
  const { name, singular, description } = definition
  checkName('resource', name, 'defineResource')
  if (typeof singular !== 'string' || !/^[A-Z][A-Za-z0-9]*$/.test(singular)) {
    throw new SetupError(`${name}: \`singular\` must be a type's name, such as "Order".`)
  }
  const fields = describeFields(definition.fields, name)
  for (const field of fields.values()) checkField(field, name)
  refuseNestedRefs(fields, name)
  const machine = describeMachine(definition)
  const readable = [...fields].filter(([, field]) => !field.writeOnly)
  return {
    name,
    singular,
    description,
    fields,
    queryable: new Map([...serverFields(machine), ...readable]),
    unique: describeUnique(definition.unique, { name, fields, machine }),
    indexes: describeIndexes(definition.indexes, { name, fields, machine }),
    searchable: (definition.searchable ?? []).map((field) =>
      describeSearchable(field, fields, name),
    ),
    formats: describeFormats(definition.formats, fields, name),
    machine,
    access: describeAccess(definition, { fields, machine }),
    hooks: [],
    timers: deletionTimers(definition.deleteAfter, machine, name),
    effects: [],
  }
}

function checkField(field: Field, resource: string): void {
  checkName('field', field.name, resource)
  const refuse = (complaint: string): never => {
    throw new SetupError(`${resource}.${field.name} ${complaint}.`)
  }
  if (field.serverSet && (field.writeOnly || field.createOnly)) {
    refuse('is serverSet, so it cannot also be writeOnly or createOnly')
  }
  if (field.creator && !isRequired(field)) refuse('is a creator(), and so is always set')
  if (field.serverSet && !field.creator && isRequired(field)) {
    refuse('is serverSet, so no create supplies it. Give it a default, or make it optional')
  }
}

function describeSearchable(name: string, fields: FieldMap, resource: string): Field {
  const field = fields.get(name)
  if (field && !field.writeOnly && (field.kind === 'text' || field.kind === 'enum')) return field
  throw new SetupError(
    `${resource}.${name} must be readable text, or a list of it, to be searchable.`,
  )
}

function serverFields(machine: Machine | undefined): FieldMap {
  const time = Type.String({ format: 'date-time' })
  const id = Type.String({ format: 'uuid' })
  const version = Type.Integer({ minimum: 1 })
  const state = machine && { state: Type.String({ enum: [...machine.states.keys()] }) }
  return describeFields({ id, owner: id, created: time, modified: time, version, ...state }, '')
}
