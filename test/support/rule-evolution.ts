// A chain of three resources with random owners and rules, and random changes to them.
import { Type, creator, defineResource, defineRoles, ref, users } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { SetupError } from '../../src/setup-error.ts'

const OWNERS = ['user', 'team', 'team', 'service', 'service', ['user', 'team']]
const OPERATIONS = ['read', 'update', 'delete']
const SCHEMAS = {
  creator,
  one: () => Type.Optional(ref(users)),
  many: () => Type.Array(ref(users), { default: [] }),
}

/**
 * A spec names its roles, fields and states by a key that lasts, and `names` says what each is called.
 * So a rename changes nothing else. A grant is a word, `through`, or the key of a role or a field.
 */
export function ruleEvolution({ pick, chance, below }) {
  let count = 0
  const keysOf = Object.keys
  const grant = (spec, each) =>
    pick([
      'members',
      'through',
      'through',
      ...spec.roles,
      ...keysOf(each.fields),
      ...keysOf(each.fields),
    ])
  const reader = (spec, each) => (chance(20) ? pick(['anyone', 'owner']) : grant(spec, each))
  const some = (make) => Array.from({ length: below(3) }, make)
  const rename = (spec, key, prefix, say) => {
    const was = spec.names[key] ?? key
    spec.names[key] = `${key}_${++count}`
    say('rename', `${prefix}${was}=${spec.names[key]}`)
  }
  const pathOf = (spec, each) => `${nameIn(spec, each.key)}.`

  const changes = [
    (spec, each) => each.read.push(reader(spec, each)),
    (_spec, each) => each.read.splice(below(2), 1),
    (spec, each) => (each[pick(OPERATIONS)] = some(() => grant(spec, each))),
    (spec, each) => (each.visible[pick(each.states)] = some(() => reader(spec, each))),
    (_spec, each) => (each.editable = each.states.filter(() => chance(60))),
    (_spec, each) => (each.assignee = pick([undefined, 'first', 'second'])),
    (_spec, each) => (each.ownedBy = pick(OWNERS)),
    (spec) => {
      const ownedBy = pick(OWNERS)
      for (const each of spec.resources) each.ownedBy = ownedBy
    },
    (spec, each, say) => rename(spec, each.key, '', say),
    (spec, each, say) => rename(spec, pick(keysOf(each.fields)), pathOf(spec, each), say),
    (spec, each, say) => rename(spec, pick(each.states), pathOf(spec, each), say),
    (spec, each, say) => rename(spec, `${each.key}Parent`, pathOf(spec, each), say),
    (spec, _each, say) => rename(spec, pick(spec.roles), 'role:', say),
    (_spec, each) => (each.fields[pick(keysOf(each.fields))] = pick(keysOf(SCHEMAS))),
    (_spec, each) => (each.fields[`field${++count}`] = pick(keysOf(SCHEMAS))),
    (_spec, each) => Reflect.deleteProperty(each.fields, pick(keysOf(each.fields))),
    (_spec, each) => each.states.splice(1 + below(2), 1),
    (_spec, each) => each.states.push(`state${++count}`),
    (spec, each, say) => {
      const [from, to] = [pick(each.states), pick(each.states)].map((key) => nameIn(spec, key))
      say('map-state', `${pathOf(spec, each)}${from}=${to}:label < 'b'`)
    },
  ]

  /** Tries until the definitions are ones that the library takes. */
  function valid(make) {
    for (;;) {
      const made = make()
      try {
        catalogOf(resourcesOf(made.spec))
        return made
      } catch (error) {
        if (!(error instanceof SetupError)) throw error
      }
    }
  }

  return {
    first: () =>
      valid(() => {
        const spec = { names: {}, roles: ['staff', 'finance'] }
        const ownedBy = pick(OWNERS)
        spec.resources = ['roots', 'stems', 'buds'].map((key) => {
          const fields = { [`${key}By`]: 'creator', [`${key}For`]: pick(['one', 'many']) }
          const states = ['Draft', 'Review', 'Live'].map((state) => key + state)
          const each = { key, ownedBy, fields, states, editable: states }
          for (const operation of OPERATIONS) each[operation] = some(() => grant(spec, each))
          each.read.push(`${key}By`)
          each.visible = { [states[2]]: [reader(spec, each)] }
          return { ...each, assignee: pick([undefined, 'first']) }
        })
        return { spec }
      }).spec,

    /** The next definitions, and the words that only their author could know. */
    next: (was) =>
      valid(() => {
        const spec = structuredClone(was)
        const words = {}
        const say = (kind, word) => (words[kind] ??= []).push(word)
        for (let left = 1 + below(3); left--;) pick(changes)(spec, pick(spec.resources), say)
        return { spec, words }
      }),
  }
}

export const nameIn = (spec, key) => spec.names[key] ?? key

export function resourcesOf(spec) {
  const name = (key) => nameIn(spec, key)
  const roles = defineRoles(...spec.roles.map(name))
  const made = []
  for (const each of spec.resources) {
    const parent = made.at(-1)
    const link = name(`${each.key}Parent`)
    const rule = (grants) =>
      grants.flatMap((grant) => {
        if (grant === 'through') return parent ? { through: link } : []
        if (spec.roles.includes(grant)) return roles[name(grant)]
        if (grant in each.fields) return { field: name(grant) }
        return ['anyone', 'members', 'owner'].includes(grant) ? grant : []
      })
    const byState = (value) => Object.fromEntries(each.states.map((key) => [name(key), value(key)]))
    const inReview = each.states.find((key) => key.endsWith('Review'))
    const dataOf = (key) => (key === inReview ? { first: ref(users), second: ref(users) } : {})
    const isShared = each.ownedBy !== 'user'
    const fields = Object.entries(each.fields).map(([key, kind]) => [name(key), SCHEMAS[kind]()])
    const base = defineResource({
      name: name(each.key),
      singular: `Of${each.key}`,
      ownedBy: each.ownedBy,
      fields: {
        label: Type.String(),
        ...Object.fromEntries(fields),
        ...(parent && { [link]: ref(parent, { onDelete: 'cascade' }) }),
      },
      unique: ['label'],
      searchable: ['label'],
      initial: name(each.states[0]),
      states: byState(dataOf),
      editable: each.states.filter((key) => each.editable.includes(key)).map(name),
      assignee: each.assignee && inReview ? { [name(inReview)]: each.assignee } : {},
      ...(isShared && {
        access: {
          ...Object.fromEntries(OPERATIONS.map((key) => [key, rule(each[key])])),
          create: ['members', roles.admin],
        },
        visible: byState((key) => rule(each.visible[key] ?? [])),
      }),
    })
    const resource = each.states.reduce(
      (soFar, key) =>
        soFar.transition(`to_${key}`, {
          from: each.states.map(name),
          to: name(key),
          by: isShared ? 'members' : 'owner',
          input: dataOf(key),
          apply: (_record, stateData) => ({ state: name(key), stateData }),
        }),
      base,
    )
    made.push(resource)
  }
  return made
}
