// Random resources, each of which may refer to earlier ones, with random owners and rules.
import { Type, creator, defineResource, defineRoles, ref, users } from '../../../index.ts'

export const ROLES = ['admin', 'finance', 'staff']
export const STATES = ['draft', 'review', 'done']
export const ACTIONS = {
  ask: { from: ['draft', 'review'], to: 'review' },
  finish: { from: ['draft', 'review'], to: 'done' },
  decide: { from: ['review'], to: 'done' },
  reopen: { from: ['review', 'done'], to: 'draft' },
}

const NAMES = ['ants', 'bees', 'cats', 'dogs', 'eels', 'figs']
const OWNERS = [['user'], ['team'], ['team'], ['service'], ['service'], ['user', 'team']]
const FIELDS = ['author', 'helper', 'watchers'].map((field) => ({ field }))

/** As plain data, in which each rule is a list, and a role is `{ role }`. */
export function randomDefinitions(random) {
  const { pick, chance } = random
  const definitions = []
  for (const name of NAMES) {
    // Like follows like, so that chains of parents grow long.
    const ownedBy = (chance(40) && definitions.at(-1)?.ownedBy) || pick(OWNERS)
    const inReach = definitions.filter(
      (other) =>
        other.ownedBy.includes('service') || ownedBy.every((kind) => other.ownedBy.includes(kind)),
    )
    const references = [
      { field: 'parentId', to: chance(85) && inReach.at(-1), optional: chance(30) },
      { field: 'otherId', to: chance(35) && inReach.length && pick(inReach), optional: true },
    ]
      .filter(({ to }) => to)
      .map((reference) => ({ ...reference, cascades: chance(65) }))
    const shape = { name, ownedBy, references, ...(chance(75) && randomMachine(random)) }
    definitions.push({ ...shape, ...randomRules(random, shape) })
  }
  return definitions
}

function randomMachine({ chance }) {
  const someStates = () => (chance(50) ? STATES : STATES.filter(() => chance(65)))
  return { hasStates: true, assigns: chance(60), editable: someStates(), deletable: someStates() }
}

function randomRules({ pick, chance, below }, { ownedBy, references, hasStates, assigns }) {
  const some = (choices) => Array.from({ length: 1 + below(2) }, () => pick(choices))
  const forSome = (keys, percent, make) =>
    Object.fromEntries(keys.filter(() => chance(percent)).map((key) => [key, make(key)]))
  const assignee = assigns ? ['assignee'] : []
  const actions = (takers, barred) => ({
    by: forSome(hasStates ? Object.keys(ACTIONS) : [], 70, (action) => {
      const by = some(action === 'decide' ? [...takers, ...assignee, ...assignee] : takers)
      // The other actions also start where nobody is assigned.
      return action !== 'decide' && by.includes('assignee') ? [...by, 'owner'] : by
    }),
    notBy: forSome(hasStates ? Object.keys(ACTIONS) : [], 35, () => [pick(barred)]),
  })
  if (ownedBy.join() === 'user')
    return actions(['owner', 'owner', 'service', ...assignee], ['owner', ...FIELDS, ...assignee])

  const parents = references.flatMap(({ field }) => Array(4).fill({ through: field }))
  const named = [...ROLES.map((role) => ({ role })), ...FIELDS, ...parents]
  const writers = ['members', 'members', 'service', ...named]
  const update = some([...writers, ...assignee])
  const owner = update.some((who) => who.through) ? [] : ['owner']
  const readers = ['anyone', 'members', 'service', ...named, ...owner, ...assignee]
  const rules = {
    read: parents.length && chance(40) ? [parents[0]] : some(readers),
    create: some([...writers, 'members', 'owner']),
    update,
    delete: some([...writers, 'owner', ...assignee]),
  }
  return {
    access: chance(92) ? forSome(Object.keys(rules), 92, (key) => rules[key]) : undefined,
    visible: forSome(hasStates ? STATES : [], 35, () => some([...readers, 'anyone'])),
    ...actions([...writers, 'owner', ...assignee], [...named, 'owner', ...assignee]),
  }
}

const roles = defineRoles('finance', 'staff')

/** The same, as a user would write them. `more` adds what no rule looks at. */
export function resourcesOf(definitions) {
  const written = (rules) =>
    Object.fromEntries(
      Object.entries(rules).map(([key, rule]) => [key, rule.map((who) => roles[who.role] ?? who)]),
    )
  const resources = definitions.map((definition) => {
    const { name, ownedBy, references, access, visible, hasStates, assigns, more } = definition
    const states = {
      draft: {},
      review: { reviewer: ref(users), ...more?.data.review },
      done: { ...more?.data.done },
    }
    const resource = defineResource({
      name,
      singular: name[0].toUpperCase() + name.slice(1, -1),
      ownedBy,
      fields: {
        serial: Type.Integer(),
        title: Type.String(),
        rank: Type.Integer(),
        author: creator(),
        helper: Type.Optional(ref(users)),
        watchers: Type.Array(ref(users), { default: [] }),
        ...Object.fromEntries(references.map(fieldOf)),
        ...more?.fields,
      },
      ...more?.keys,
      searchable: ['title'],
      ...(access && { access: written(access) }),
      ...(hasStates && {
        initial: 'draft',
        states,
        editable: definition.editable,
        deletable: definition.deletable,
        ...(assigns && { assignee: { review: 'reviewer' } }),
        ...(visible && { visible: written(visible) }),
      }),
    })
    const withAction = (soFar, [action, { from, to }]) => {
      const { by, notBy } = definition
      return soFar.transition(action, {
        from,
        to,
        ...written({ ...(by[action] && { by: by[action] }) }),
        ...written({ ...(notBy[action] && { notBy: notBy[action] }) }),
        ...(Object.keys(states[to]).length && {
          input: states[to],
          apply: (_record, stateData) => ({ state: to, stateData }),
        }),
      })
    }
    return hasStates ? Object.entries(ACTIONS).reduce(withAction, resource) : resource
  })
  return [...resources, EVERY_ROLE]
}

function fieldOf({ field, to, optional, cascades }) {
  const reference = ref({ name: to.name }, cascades ? { onDelete: 'cascade' } : {})
  return [field, optional ? Type.Optional(reference) : reference]
}

/** So that there are teams and roles, whatever the others turn out to be. */
const EVERY_ROLE = defineResource({
  name: 'unused',
  singular: 'Unused',
  ownedBy: 'team',
  fields: { text: Type.String() },
  access: { read: roles.staff },
})
