// From what a definition says of access to its rules. What cannot work is refused here, or in check.ts.
import { isObject, own, toList } from '../json.ts'
import type { FieldMap } from '../schema/field.ts'
import { SetupError } from '../setup-error.ts'
import { isRoleName } from './roles.ts'
import {
  type Access,
  type ActionAccess,
  type OwnerKind,
  RECORD_OPERATIONS,
  type Rule,
  type Ruled,
  type Who,
  hasAssignees,
  ruledKindOf,
} from './rule.ts'

/** As it may arrive from code that was never compiled. */
export interface AccessSource {
  readonly name: string
  readonly ownedBy?: unknown
  readonly access?: unknown
  readonly visible?: unknown
}

interface Subject extends Pick<Ruled, 'machine'> {
  readonly fields: FieldMap
}

const WORDS = ['anyone', 'members', 'owner', 'assignee', 'service'] as const
const SHARE_IT =
  "Give the resource `ownedBy: 'team'`, or `ownedBy: 'service'` and a creator() field."

export function describeAccess(source: AccessSource, subject: Subject): Access {
  const { name, access, visible = {} } = source
  const ownedBy = describeOwners(source)
  if (ownedBy.join() === 'user' && (access !== undefined || source.visible !== undefined)) {
    throw new SetupError(
      `${name}: a user's own records take no \`access\` or \`visible\`. ${SHARE_IT}`,
    )
  }
  const byDefault = ownedBy.includes('team') ? RECORD_OPERATIONS : []
  const declared = access ?? Object.fromEntries(byDefault.map((each) => [each, 'members']))
  const given = entriesOf(declared, RECORD_OPERATIONS, `${name}.access`)
  const ruleFor = (operation: string): Rule => {
    const where = `${name}.access.${operation}`
    const rule = given.has(operation) ? describeRule(given.get(operation), subject, where) : []
    if (operation !== 'read') refuse(rule, 'anyone', where, 'Only reading can be open to visitors.')
    if (operation === 'update') refuse(rule, 'owner', where, 'That means whoever this rule admits.')
    if (operation === 'create') refuse(rule, 'assignee', where, 'A new record has none.')
    return rule
  }
  const states = [...(subject.machine?.states.keys() ?? [])]
  const inStates = [...entriesOf(visible, states, `${name}.visible`)].flatMap(([state, who]) =>
    describeRule(who, subject, `${name}.visible.${state}`).map((each) => ({
      ...each,
      states: [state],
    })),
  )
  const read = [...ruleFor('read'), ...inStates]
  const update = ruleFor('update')
  if (update.some(({ kind }) => kind === 'through')) {
    const why =
      "`update` goes through a parent, which for reading means that parent's readers. Name them so."
    refuse(read, 'owner', `${name}.access.read or .visible`, why)
  }
  return { ownedBy, rules: { read, create: ruleFor('create'), update, delete: ruleFor('delete') } }
}

export function describeActionAccess(
  source: { readonly by?: unknown; readonly notBy?: unknown },
  model: Subject & Pick<Ruled, 'access'>,
  where: string,
): ActionAccess {
  const isShared = ruledKindOf(model) !== undefined
  // Uncompiled, a misspelt role is undefined, which must not pass for the default.
  const given = (key: 'by' | 'notBy'): boolean =>
    isShared ? Object.hasOwn(source, key) : source[key] !== undefined && source[key] !== null
  const by = describeRule(given('by') ? source.by : 'owner', model, `${where}.by`)
  const notBy = given('notBy') ? describeRule(source.notBy, model, `${where}.notBy`) : []
  refuse(by, 'anyone', `${where}.by`, 'Only reading can be open to visitors.')
  for (const kind of ['anyone', 'members', 'service'] as const) {
    refuse(
      notBy,
      kind,
      `${where}.notBy`,
      "For an action that no caller takes, use `by: 'service'`.",
    )
  }
  if (isShared) return { by, notBy }
  const personal = ['owner', 'assignee', 'service']
  const excepted = notBy.filter(({ kind }) => kind !== 'field')
  if ([...by, ...excepted].some(({ kind }) => !personal.includes(kind))) {
    throw new SetupError(
      `${where}: only the owner, the assignee or the service can act on a user's own record. ${SHARE_IT}`,
    )
  }
  return { by, notBy }
}

function describeOwners({ name, ownedBy = 'user' }: AccessSource): OwnerKind[] {
  const kinds = [...new Set(toList(ownedBy))].sort().reverse()
  if (['user', 'team', 'service', 'user,team'].includes(kinds.join())) return kinds as OwnerKind[]
  throw new SetupError(
    `${name}: \`ownedBy\` must be 'user', 'team', 'service' or ['user', 'team'].`,
  )
}

function entriesOf(given: unknown, known: readonly string[], where: string): Map<string, unknown> {
  if (!isObject(given)) throw new SetupError(`${where} must be an object.`)
  const stray = Object.keys(given).find((key) => !known.includes(key))
  if (stray === undefined) return new Map(Object.entries(given))
  throw new SetupError(`${where}: "${stray}" is not one of ${known.join(', ') || 'its states'}.`)
}

function describeRule(given: unknown, subject: Subject, where: string): Who[] {
  return toList(given).map((who) => describeWho(who, subject, where))
}

function describeWho(given: unknown, subject: Subject, where: string): Who {
  const word = WORDS.find((each) => each === given)
  if (word === 'assignee' && !hasAssignees(subject) && !where.endsWith('.by')) {
    throw new SetupError(`${where} names the assignee, but no state has one.`)
  }
  if (word) return { kind: word }
  const [only, ...others] = isObject(given) ? Object.keys(given) : []
  if (isObject(given) && isRoleName(given.role) && Array.isArray(given.among)) {
    return { kind: 'role', role: given.role, among: given.among.filter(isRoleName) }
  }
  if (!isObject(given) || others.length || (only !== 'field' && only !== 'through')) {
    throw new SetupError(
      `${where}: ${JSON.stringify(given) ?? 'undefined'} names nobody. Use ${WORDS.map((each) => `'${each}'`).join(', ')}, ` +
        'a role that defineRoles made, { field } or { through }.',
    )
  }
  const name = String(own(given, only))
  const field = subject.fields.get(name)
  const holdsUsers = field?.holdsUsers === true
  if (!field || (only === 'field' ? !holdsUsers : holdsUsers || !field.reference)) {
    const wanted =
      only === 'field' ? 'a creator(), a ref(users) or a list of them' : 'a ref to a resource'
    throw new SetupError(`${where}: { ${only}: '${name}' } must name a field that is ${wanted}.`)
  }
  if (field.writeOnly) {
    throw new SetupError(`${where}: ${name} is writeOnly, and a rule on it would give it away.`)
  }
  return { kind: only, field }
}

function refuse(rule: Rule, kind: Who['kind'], where: string, why: string): void {
  if (rule.some((who) => who.kind === kind)) {
    throw new SetupError(`${where} cannot be '${kind}'. ${why}`)
  }
}
