// The resources that a random definition stands for.
import { Type, defineResource, ref, users, writeOnly } from '../../index.ts'
import { isSortable, queryableFields } from '../../src/list/fields.ts'
import { modelOf } from '../../src/resource/define.ts'
import { deleteAfterOf, withJobs } from './job-evolution.ts'
import { PARENT, USER, orNull, text } from './field-kinds.ts'

/** Its name holds that of a generated column. */
const parents = (searchable) =>
  defineResource({ name: 'payment_terms', singular: 'Terms', fields: { label: text }, searchable })

export const INDEXINGS = 4

/** Whatever can be indexed in one of some ways, so that the indexes meet every change of a field. */
function indexesOf(model, indexing) {
  const own = queryableFields(model).filter(
    (field) => isSortable(field) && (field.inData || model.fields.has(field.name)),
  )
  const inData = own.filter((field) => field.inData).map(({ name }) => name)
  const sorted = own.filter(({ kind }) => kind === 'text').map(({ name }) => ({ sorted: name }))
  const after = ({ sorted: name }) => own.filter((field) => field.name !== name).slice(-1)
  const paired = sorted.map((last) => [...after(last).map(({ name }) => name), last])
  return [[], inData, [...inData, ...sorted], paired][indexing]
}

export function resourcesOf(spec) {
  const [, plain] = resourcesWith(spec, [])
  return resourcesWith(spec, indexesOf(modelOf(plain), spec.indexing))
}

function resourcesWith(spec, indexes) {
  const { name, fields, states, initial, verb, unique, ignoresCase, searchable } = spec
  const terms = parents(searchable ? ['label'] : [])
  const schemaOf = ({ kind, presence, fallback, secret }, mustBeOmissible) => {
    const [base, ...values] = kind
    const plain = kind === PARENT ? ref(terms) : kind === USER ? ref(users) : base
    const isNullable = presence.startsWith('nullable') && (plain.type || plain.anyOf)
    let schema = isNullable ? orNull(plain) : plain
    if (presence.endsWith('default') && values.length)
      schema = { ...schema, default: values[fallback % values.length] }
    else if (presence === 'optional' || (mustBeOmissible && !isNullable))
      schema = Type.Optional(schema)
    else if (mustBeOmissible) schema = { ...schema, default: null }
    return secret ? writeOnly(schema) : schema
  }
  const schemas = (all, mustBeOmissible = false) =>
    Object.fromEntries(
      Object.entries(all).map(([key, field]) => [key, schemaOf(field, mustBeOmissible)]),
    )
  const data = Object.entries(states).map(([state, each]) => [
    state,
    schemas(each.data, state === initial),
  ])
  const assignees = Object.entries(states).filter(
    ([, each]) => each.data[each.assignee]?.kind === USER,
  )
  const readable = Object.keys(fields).filter((key) => !fields[key].secret)
  const isScalar = (key) => /^(string|integer|number)$/.test(fields[key].kind[0].type)
  const base = defineResource({
    name,
    singular: 'Thing',
    fields: schemas(fields),
    unique: readable
      .filter((key) => key === unique && isScalar(key))
      .map((key) => (ignoresCase && fields[key].kind[0] === text ? { ignoreCase: key } : key)),
    indexes,
    searchable: readable.filter((key) => searchable && fields[key].kind[0] === text),
    ...(initial && {
      initial,
      states: Object.fromEntries(data),
      deleteAfter: deleteAfterOf(spec),
      assignee: Object.fromEntries(assignees.map(([state, { assignee }]) => [state, assignee])),
    }),
  })
  const things = data.reduce(
    (resource, [state, input]) =>
      resource.transition(`${verb}_${state}`, {
        from: Object.keys(states),
        to: state,
        input,
        apply: (_thing, stateData) => ({ state, stateData }),
      }),
    base,
  )
  return [terms, withJobs(things, spec)]
}
