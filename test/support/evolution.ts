// Random definitions, random values for them, and random changes to them.
import fc from 'fast-check'
import { Type, defineResource, ref, users, writeOnly } from '../../index.ts'
import { isSortable, queryableFields } from '../../src/list/fields.ts'
import { modelOf } from '../../src/resource/define.ts'
import { deleteAfterOf, jobChanges, withJobs } from './job-evolution.ts'

export function randomFrom(seed: number) {
  const [numbers] = fc.sample(fc.infiniteStream(fc.noBias(fc.nat())), { seed, numRuns: 1 })
  const below = (count: number): number => numbers.next().value % count
  return {
    below,
    pick: (items) => items[below(items.length)],
    chance: (percent) => below(100) < percent,
  }
}

const choice = (...names) => Type.Union(names.map((name) => Type.Literal(name)))
const orNull = (schema) => Type.Union([schema, Type.Null()])
const formatted = (format) => Type.String({ format })
const [text, integer] = [Type.String(), Type.Integer()]
const card = Type.Object({ card: text, note: orNull(text) })
const TIMES = ['2026-01-31T09:30:00.000Z', '1999-12-31T23:59:59.120Z']

/** Schemas with some of their values. Within a family, one is often a looser or stricter other. */
// prettier-ignore
const FAMILIES = [
  [
    [text, '', 'a', 'A', "it's\r\n$$ \\ \u2028;\ncommit", 'longer'],
    [Type.String({ maxLength: 1 }), 'a', 'b'],
    [choice('a', 'b'), 'a', 'b'],
    [choice('a', 'b', 'c\r\nd\u2028'), 'a', 'c\r\nd\u2028'],
  ],
  [
    [integer, 0, -7, 2 ** 53 - 1],
    [Type.Integer({ minimum: 0, maximum: 9 }), 0, 9],
    [Type.Number(), 0, 1 / 3, 1e21],
    [formatted('decimal'), '12.50', '-3'],
    [Type.Boolean(), true, false],
  ],
  [
    [formatted('date'), '2026-01-31', '0001-01-01'],
    [formatted('date-time'), ...TIMES],
    [formatted('uuid'), '019c1360-5c00-7000-8000-000000000000'],
  ],
  [
    [Type.Array(text), [], ['a', '"b,\r\n{}'], ['NULL']],
    [Type.Array(text, { maxItems: 1 }), [], ['a']],
    [Type.Array(choice('a', 'b')), ['b', 'a'], []],
    [Type.Array(integer), [1, 2], []],
    [Type.Array(formatted('decimal')), ['1.10'], []],
    [Type.Array(formatted('date-time')), TIMES, []],
    [Type.Array(card), [{ card: 'x', note: null }], []],
  ],
  [
    [Type.Object({ a: text }), { a: 'x' }],
    [Type.Object({ a: Type.Optional(text) }), { a: 'x\r\n' }, {}],
    [Type.Object({ a: text, b: orNull(integer) }), { a: 'x', b: null }, { a: '', b: 1 }],
    [Type.Object({ a: text, b: Type.Integer({ default: 1 }) }), { a: 'x', b: 2 }],
    [Type.Object({ a: text, b: Type.Optional(Type.Integer({ default: 1 })) }), { a: 'x', b: 2 }],
    [Type.Object({ a: Type.Object({ b: text }) }), { a: { b: 'x' } }],
    [Type.Object({}), {}, { any: [1, null] }],
  ],
  [
    [Type.Record(integer, text), {}, { 1: 'x' }],
    [Type.Record(integer, integer), { 1: 1 }],
    [Type.Record(text, text), { a: 'x' }, { 1: 'x' }],
    [Type.Record(text, Type.Number()), { a: 1.5 }, {}],
    [Type.Object({ 1: Type.Optional(integer) }), { 1: 1 }, {}],
  ],
  [
    [card, { card: 'x', note: null }],
    [Type.Union([card, Type.Object({ cash: integer })]), { cash: 1 }, { card: 'x', note: 'y' }],
    [Type.Union([text, integer]), 'a', 1],
    [Type.Union([text, integer, card]), '1', { card: '', note: null }],
    [Type.Unknown(), 'a', [1], { a: null }],
  ],
]

const PRESENCES = ['required', 'optional', 'nullable', 'default', 'nullable default']
/** One of `parents`, or a user. Their values come from the test. */
const [PARENT, USER] = [['parent'], ['user']]

export function evolution(random) {
  const { pick, chance, below } = random
  let names = 0
  const fresh = (prefix) => `${prefix}${++names}`
  /** A name may come back after it has been dropped. */
  const unused = (prefix, ...taken) => {
    const name = `${prefix}${below(6)}x`
    return taken.some((each) => name in each) ? fresh(prefix) : name
  }
  const some = (count, make) => Object.fromEntries(Array.from({ length: count }, make))
  const anyKind = () => pick(pick(FAMILIES))
  const newField = (kind = anyKind()) => ({ kind, presence: pick(PRESENCES), fallback: below(4) })
  const newColumn = () => ({ ...newField(chance(10) ? PARENT : undefined), secret: chance(15) })
  const newState = () => ({
    timed: [],
    data: {
      ...some(below(3), (_, n) => [`k${n}x`, newField()]),
      ...some(below(3), (_, n) => [`u${n}x`, newField(USER)]),
    },
  })
  const addStates = (spec) => {
    spec.states = some(2 + below(2), () => [fresh('s'), newState()])
    spec.initial = Object.keys(spec.states)[0]
    Object.values(spec.states).forEach(assign)
  }
  const assign = (state) => {
    state.assignee = pick([
      undefined,
      ...Object.keys(state.data).filter((key) => state.data[key].kind === USER),
    ])
  }
  const remove = Reflect.deleteProperty
  const move = (object, from, to) => {
    object[to] = object[from]
    remove(object, from)
  }

  /** Each edits a set of fields, of which `before` are the ones that are stored. */
  const fieldChanges = [
    ({ fields, before, make }) => (fields[unused('f', fields, before)] = make()),
    ({ fields, name }) => remove(fields, name),
    ({ fields, before, name, path, say, onRename }) => {
      const becomes = unused('f', fields, before)
      onRename?.(name, becomes)
      move(fields, name, becomes)
      say('rename', `${path}.${name}=${becomes}`)
    },
    ({ field }) => (field.kind = anyKind()),
    ({ field }) =>
      (field.kind = pick(FAMILIES.find((family) => family.includes(field.kind)) ?? [field.kind])),
    ({ field }) =>
      (field.kind = pick(FAMILIES.find((family) => family.includes(field.kind)) ?? [field.kind])),
    ({ field }) => Object.assign(field, newField(field.kind)),
    ({ field }) => Object.assign(field, newField(field.kind)),
  ]
  const changeFields = (fields, before, path, make, say, onRename?) => {
    const name = pick(Object.keys(fields).filter((each) => each in before))
    const change = name ? pick(fieldChanges) : fieldChanges[0]
    change({ fields, before, name, field: fields[name], path, make, say, onRename })
  }
  const ofFields = (spec, was, say) =>
    changeFields(spec.fields, was.fields, spec.name, newColumn, say, (name, becomes) => {
      if (spec.unique === name) spec.unique = becomes
    })
  const ofData = (spec, was, say, state) =>
    changeFields(
      spec.states[state].data,
      was.states[state].data,
      `${spec.name}.${state}`,
      newField,
      say,
    )
  const changes = [
    ofFields,
    ofFields,
    ofFields,
    ofFields,
    (spec) => {
      const field = pick(Object.values(spec.fields)) ?? {}
      field.secret = !field.secret
    },
    (spec) => (spec.unique = pick([undefined, ...Object.keys(spec.fields)])),
    (spec) => (spec.ignoresCase = !spec.ignoresCase),
    (spec) => (spec.indexing = below(INDEXINGS)),
    (spec) => (spec.searchable = !spec.searchable),
    (spec) => (spec.verb = fresh('go')),
    (spec, was) => {
      if (!spec.initial && !was.initial) addStates(spec)
      else if (chance(30)) Object.assign(spec, { states: {}, initial: undefined })
    },
  ]
  const stateChanges = [
    ofData,
    ofData,
    ofData,
    ofData,
    (spec, _was, _say, state) => assign(spec.states[state]),
    (spec) => (spec.states[fresh('s')] = newState()),
    (spec, _was, _say, state) => (spec.initial = state),
    (spec, _was, _say, state) => state === spec.initial || remove(spec.states, state),
    (spec, _was, say, state) => {
      const becomes = fresh('s')
      move(spec.states, state, becomes)
      if (spec.initial === state) spec.initial = becomes
      say('map-state', `${spec.name}.${state}=${becomes}`)
    },
    (spec, _was, say, state) => {
      const part = fresh('s')
      spec.states[part] = copyOf(spec).states[state]
      say('map-state', `${spec.name}.${state}=${part}:"stateData"::text ~ '[ax]"'`)
    },
  ]

  const jobs = jobChanges(random, fresh)

  return {
    first() {
      const fields = some(3 + below(4), (_, n) => [`f${n}x`, newColumn()])
      const spec = { name: 'things', fields, states: {}, verb: 'go', searchable: chance(50) }
      if (chance(80)) addStates(spec)
      Object.assign(spec, { ignoresCase: chance(50), indexing: below(INDEXINGS) })
      if (chance(50)) fields[(spec.unique = 'f9x')] = { ...newField(FAMILIES[0][0]), secret: false }
      jobs.begin(spec)
      return spec
    },

    /** The next definition, and the words that only its author could know. */
    next(was) {
      const spec = copyOf(was)
      const words = {}
      const say = (kind, word) => (words[kind] ??= []).push(word)
      if (chance(8)) say('rename', `${was.name}=${(spec.name = fresh('things'))}`)
      for (let count = 1 + below(3); count--;) {
        const state = pick(Object.keys(spec.states).filter((each) => each in was.states))
        if (state && chance(45)) pick(stateChanges)(spec, was, say, state)
        else pick(changes)(spec, was, say)
      }
      for (let count = below(3); count--;) jobs.change(spec, was, say)
      return { spec, words }
    },

    /** A value for each field that needs one, and for some that do not. */
    valuesFor(fields, known) {
      const entries = Object.entries(fields).flatMap(([name, { kind, presence }]) => {
        if (presence === 'nullable' && chance(30)) return [[name, null]]
        const mayOmit = presence === 'optional' || (presence.endsWith('default') && kind.length > 1)
        return mayOmit && chance(30) ? [] : [[name, valueOf(kind, known, pick)]]
      })
      return Object.fromEntries(entries)
    },
  }
}

export function valueOf([schema, ...values], known, pick) {
  return pick(values.length ? values : known[schema])
}

function copyOf(spec) {
  const map = (object, each) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, each(value)]))
  const fields = (all) => map(all, (field) => ({ ...field }))
  const states = map(spec.states, (state) => ({ ...state, data: fields(state.data) }))
  return { ...spec, fields: fields(spec.fields), states }
}

/** Its name holds that of a generated column. */
const parents = (searchable) =>
  defineResource({ name: 'payment_terms', singular: 'Terms', fields: { label: text }, searchable })

const INDEXINGS = 4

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
