// A rule as a condition on a row. The policies and the stores' queries are both written by this.
import { type Models, kindReached, parentOf } from '../../src/access/across.ts'
import { SERVICE_ID } from '../../src/access/principals.ts'
import {
  type Grant,
  type OwnerKind,
  type Rule,
  type RuledKind,
  ruleOf,
} from '../../src/access/rule.ts'
import { type Title, titleOf } from '../../src/access/standing.ts'
import { type Model, statesOf } from '../../src/resource/model.ts'
import { type Field, canBeMissing } from '../../src/schema/field.ts'
import { assigneeSql, tableOf } from '../schema/names.ts'
import { type Sql, identifier, join, literal, sql } from '../sql/sql.ts'

/** SQL, or its answer if that is known already. */
export type Test = Sql | boolean

/** What is known of the caller where a condition is used. */
export interface Vantage {
  readonly models: Models
  readonly user: Sql
  /** Whether they have any of these titles. */
  readonly isAny: (titles: readonly Title[]) => Test
  /** In a policy, a parent's own policy says whether it can be read, and no row is locked. */
  readonly inPolicy?: boolean
}

/** The rows that a condition is about. They must go by their resource's name. */
export interface Rows {
  readonly model: Model
  readonly owner: OwnerKind
}

/** Whether `rule` admits the caller to a row, which is known to be of an owner in their reach. */
export function admits(vantage: Vantage, rows: Rows, rule: Rule, operation: string): Test {
  return any(branchesOf(vantage, rows, rule, operation))
}

/** The ways in which it can, each of which an index can serve. */
export function branchesOf(vantage: Vantage, rows: Rows, rule: Rule, operation: string): Test[] {
  const { owner } = rows
  return inGroups(rule).map(({ grants: [grant], titles, when }) => {
    const byTitle = owner !== 'user' && isTitle(grant)
    return all([
      byTitle ? vantage.isAny(titles[owner]) : names(vantage, rows, grant, operation),
      when,
    ])
  })
}

export function inStates(states: readonly string[]): Test {
  return states.length > 0 && sql`state in (${join(states.toSorted().map(literal))})`
}

export function all(tests: readonly Test[]): Test {
  return tests.includes(false) ? false : (combine(tests, ' and ') ?? true)
}

export function any(tests: readonly Test[]): Test {
  return tests.includes(true) ? true : (combine(tests, ' or ') ?? false)
}

export function toSql(test: Test): Sql {
  if (typeof test !== 'boolean') return test
  return test ? sql`true` : sql`false`
}

function combine(tests: readonly Test[], separator: ' and ' | ' or '): Sql | undefined {
  const open = tests.filter((test) => typeof test !== 'boolean')
  return open.length > 1 ? sql`(${join(open, separator)})` : open[0]
}

interface Grants {
  readonly grants: [Grant, ...Grant[]]
  readonly states: readonly string[] | undefined
}

/** With what each request would otherwise work out again. */
interface Group extends Grants {
  readonly titles: Readonly<Record<RuledKind, readonly Title[]>>
  readonly when: Test
}

const grouped = new WeakMap<Rule, readonly Group[]>()

/** One for each user or parent that is named, with all of its states. Titles with the same states share one. */
export function inGroups(rule: Rule): readonly Group[] {
  const known = grouped.get(rule)
  if (known) return known
  const byWho = new Map<string, Grants>()
  for (const grant of rule) {
    const key = [
      grant.kind,
      'role' in grant ? grant.role : 'field' in grant && grant.field.name,
    ].join()
    const earlier = byWho.has(key) ? byWho.get(key)?.states : []
    const states = earlier && grant.states && [...new Set([...earlier, ...grant.states])].sort()
    byWho.set(key, { grants: [grant], states })
  }
  const groups = new Map<string, Grants>()
  for (const [key, group] of byWho) {
    const shared = isTitle(group.grants[0]) ? JSON.stringify(group.states ?? null) : key
    if (!groups.get(shared)?.grants.push(...group.grants)) groups.set(shared, group)
  }
  const ready = Array.from(groups.values(), ({ grants, states }): Group => {
    const among = (owner: RuledKind): Title[] =>
      grants.flatMap((grant) => titlesFor({ owner }, grant))
    const when = !states || toSql(inStates(states)).frozen()
    return { grants, states, titles: { team: among('team'), service: among('service') }, when }
  })
  grouped.set(rule, ready)
  return ready
}

function isTitle({ kind }: Grant): boolean {
  return kind === 'anyone' || kind === 'members' || kind === 'role'
}

/** The title that a grant asks for, if that is all that it asks. */
export function titlesFor({ owner }: Pick<Rows, 'owner'>, grant: Grant): Title[] {
  if (owner === 'user' || !isTitle(grant)) return []
  return [titleOf(owner, grant.kind === 'role' ? grant.role : grant.kind)]
}

/** Whether the row, or its parent, names the caller. */
function names(vantage: Vantage, rows: Rows, grant: Grant, operation: string): Test {
  const { user, inPolicy } = vantage
  const { model, owner } = rows
  // In a team, only what is open to anyone reaches past its members.
  const isMember = owner === 'user' || vantage.isAny(MEMBERS[owner])
  switch (grant.kind) {
    case 'owner':
      return sql`owner = ${user}`
    case 'assignee':
      // Another table's policy can hold this, and must not keep the column from being made anew.
      return all([
        isMember,
        sql`${inPolicy && owner !== 'user' ? assigneeSql(model) : ASSIGNEE_SQL} = ${user}`,
      ])
    case 'field': {
      const column = identifier(grant.field.name)
      return all([
        isMember,
        grant.field.list ? sql`${user} = any(${column})` : sql`${column} = ${user}`,
      ])
    }
    case 'through': {
      const parent = rowsReferredTo(vantage.models, rows, grant.field)
      const withoutLooking = operation === 'read' && seesEveryParent(vantage, rows, grant.field)
      return all([
        parent.owner === owner || isMember,
        withoutLooking === true ||
          any([withoutLooking, through(vantage, rows, grant.field, operation)]),
      ])
    }
    default:
      return false
  }
}

const MEMBERS = { team: ['team.members'], service: ['service.members'] } as const
const ASSIGNEE_SQL = sql`_assignee`

export function rowsReferredTo(models: Models, { model, owner }: Rows, field: Field): Rows {
  const parent = parentOf(models, field)
  const kind = parent && kindReached(parent, owner)
  if (!parent || !kind) throw new TypeError(`${model.name}.${field.name} has no parent in reach.`)
  return { model: parent, owner: kind }
}

/** Whoever reads every parent by a title need look none up: a foreign key says that it is there. */
function seesEveryParent(vantage: Vantage, rows: Rows, field: Field): Test {
  const titles = titlesThatReadAll(vantage.models, rowsReferredTo(vantage.models, rows, field))
  const isSet = !canBeMissing(field) || sql`${identifier(field.name)} is not null`
  return all([titles.length > 0 && vantage.isAny(titles), isSet])
}

function titlesThatReadAll(models: Models, rows: Rows): Title[] {
  const titles = ruleOf(rows.model, rows.owner, 'read').flatMap((grant) => {
    if (grant.states) return []
    if (grant.kind !== 'through') return titlesFor(rows, grant)
    const parent = rowsReferredTo(models, rows, grant.field)
    const isCertain = parent.owner === rows.owner && !canBeMissing(grant.field)
    return isCertain ? titlesThatReadAll(models, parent) : []
  })
  return [...new Set(titles)]
}

function through(vantage: Vantage, rows: Rows, field: Field, operation: string): Test {
  const parent = rowsReferredTo(vantage.models, rows, field)
  const may = (what: string): Test =>
    admits(vantage, parent, ruleOf(parent.model, parent.owner, what), what)
  const states = statesOf(parent.model)
  const editable = states.filter((state) => state.editable).map(({ name }) => name)
  const isWrite = operation !== 'read'
  const holds = all([
    vantage.inPolicy === true || may('read'),
    !isWrite || may('update'),
    !isWrite || editable.length === states.length || inStates(editable),
  ])
  if (holds === false) return false
  const child = identifier(rows.model.name)
  const owner = parent.owner === 'service' ? literal(SERVICE_ID) : sql`${child}.owner`
  const id = sql`${child}.${identifier(field.name)}`
  // A planner that takes the owner to have one row finds any index as good. Only the key has this order.
  const isParent = sql`owner = ${owner} and id between ${id} and ${id}`
  // The lock keeps the parent editable until the commit. A shared one would deadlock with a hook that
  // updates it. Either clause keeps this a look-up for each row, and not a list of every parent.
  const tail = isWrite && !vantage.inPolicy ? sql`for no key update` : sql`offset 0`
  return sql`exists (select from ${tableOf(parent.model)} where ${toSql(all([isParent, holds]))} order by id ${tail})`
}

/** Asks PostgreSQL, which looked them up ahead of the statement. */
export function callerIs(titles: readonly string[]): Sql {
  return sql`typestate.caller_is(${join(titles.toSorted().map(literal))})`
}

/** As a subquery, it asks only once. */
export function callerIsAny(titles: readonly string[]): Sql {
  return sql`(select ${callerIs(titles)})`
}
