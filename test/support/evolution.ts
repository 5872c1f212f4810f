// Random definitions, random values for them, and random changes to them.
import { jobChanges } from './job-evolution.ts'
import { INDEXINGS } from './evolved-resources.ts'
import { FAMILIES, PARENT, PRESENCES, USER, valueOf } from './field-kinds.ts'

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

function copyOf(spec) {
  const map = (object, each) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, each(value)]))
  const fields = (all) => map(all, (field) => ({ ...field }))
  const states = map(spec.states, (state) => ({ ...state, data: fields(state.data) }))
  return { ...spec, fields: fields(spec.fields), states }
}
