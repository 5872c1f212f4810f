// A foreign key sees to it that a reference leads to a record of the right owner. These see to the rest.
import { ruleOf } from '../../src/access/rule.ts'
import { type Owner, asTheService, pastPolicies } from '../../src/access/standing.ts'
import { inWords } from '../../src/access/words.ts'
import { Problem } from '../../src/problem.ts'
import type { Field } from '../../src/schema/field.ts'
import { toSql } from '../access/predicate.ts'
import type { Row } from '../connection/exchange.ts'
import { type OpenSession, type WriteSession, isOpen } from '../connection/session.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, sql } from '../sql/sql.ts'
import { type ColumnValues, bind } from '../sql/values.ts'
import type { Condition } from './conditions.ts'
import { unknownReference } from './constraints.ts'
import { overlaid } from './drafted.ts'
import { ownedBy, ownerOf, ownerOfParent, permits, visibleTo } from './reach.ts'
import { type Table, column } from './table.ts'

const USERS = sql`typestate.users`

/** Those of `ids` that a record of `owner` may refer to. They stay until the commit. */
export async function existingIds(
  tx: OpenSession,
  from: Table,
  resource: string,
  ids: readonly unknown[],
  owner: Owner = ownerOf(tx, from),
): Promise<Set<unknown>> {
  const parent = from.all.get(resource)
  const query = Query.select([sql`id`], parent?.name ?? USERS).where(
    sql`id = any(${arrayParameter([...new Set(ids)])})`,
  )
  const rows = await (parent ? keepReferable(tx, parent, owner, query) : tx.run(query))
  return new Set(rows.map(([id]) => id))
}

/** The resource that a field, or each item of a list, refers to. */
export function referredToBy({
  reference,
  holdsUsers,
}: ColumnValues[number][0]): string | undefined {
  return holdsUsers ? 'users' : reference?.resource
}

export async function checkReferences(
  tx: OpenSession,
  from: Table,
  values: ColumnValues,
  owner?: Owner,
): Promise<void> {
  for (const [field, value] of values) {
    const resource = referredToBy(field)
    const ids = new Set([value ?? []].flat())
    if (!resource || !ids.size) continue
    const found = await existingIds(tx, from, resource, [...ids], owner)
    if (found.size < ids.size) throw unknownReference(field.name, from.models.get(resource))
  }
}

/**
 * In a cascade the foreign keys wait for its end. They would then blame the delete, with a 409,
 * for what a hook wrote. So there a write has its references looked up first.
 */
export function needsReferencesChecked(session: WriteSession): session is OpenSession {
  return isOpen(session) && session.defersReferences()
}

/** What no foreign key can check: that the writer may read each parent, and that a list holds users. */
export function mayRefer(
  session: WriteSession,
  table: Table,
  values: ReadonlyMap<Field, unknown>,
): (Condition & { readonly field: Field })[] {
  const conditions = []
  for (const [field, value] of values) {
    const resource = referredToBy(field)
    if (!resource || value === undefined || value === null) continue
    const holds = field.list
      ? areUsers(bind(field, value))
      : isReadable(session, table, resource, bind(field, value))
    if (holds)
      conditions.push({
        field,
        holds,
        refusal: () => unknownReference(field.name, table.models.get(resource)),
      })
  }
  return conditions
}

/** The same for an edit, in which a reference may stay as it is. A new parent is asked as it is for a new record. */
export function mayReferAnew(
  session: WriteSession,
  table: Table,
  values: ReadonlyMap<Field, unknown>,
): Condition[] {
  return [...mayRefer(session, table, values), ...mayMove(session, table, values)].map(
    ({ field, holds, refusal }) => ({
      holds: sql`${column(field)} is not distinct from ${bind(field, values.get(field))} or ${holds}`,
      refusal,
    }),
  )
}

function mayMove(
  session: WriteSession,
  table: Table,
  values: ReadonlyMap<Field, unknown>,
): (Condition & { readonly field: Field })[] {
  const { model } = table
  const owner = ownerOf(session, table)
  if (owner.kind === 'user' || session.standing.isService) return []
  const rules = [ruleOf(model, owner.kind, 'create'), ruleOf(model, owner.kind, 'update')]
  return [...values.keys()].flatMap((field) => {
    const rule = rules.find((each) =>
      each.some((grant) => grant.kind === 'through' && grant.field === field),
    )
    if (!rule) return []
    const edits = Array.from(values, ([each, value]) => [each.name, bind(each, value)] as const)
    const moved = sql`(${Query.select(overlaid(table, new Map(edits))).toSql()}) ${identifier(model.name)}`
    const admitted = Query.select([], moved).where(toSql(permits(session, table, owner, rule)))
    const detail = `Only ${inWords(rule, owner.kind, 'update')} can move this ${model.singular} there.`
    return {
      field,
      holds: sql`exists (${admitted.toSql()})`,
      refusal: () => new Problem('forbidden', detail),
    }
  })
}

function areUsers(ids: Sql): Sql {
  return sql`not exists (select from unnest(${ids}) _id where not exists (select from ${USERS} where users.id = _id))`
}

/** Nothing, where the foreign key says it all. */
function isReadable(
  session: WriteSession,
  from: Table,
  resource: string,
  id: Sql,
): Sql | undefined {
  const parent = from.all.get(resource)
  if (!parent || session.standing.isService) return undefined
  const owner = ownerOfParent(ownerOf(session, from), parent)
  if (owner.kind === 'user') return undefined
  const found = Query.select([], parent.name).where(
    sql`id = ${id}`,
    visibleTo(session, parent, owner),
  )
  return sql`exists (${found.toSql()})`
}

/** PostgreSQL lets only those lock a row who may update it, so the query holds the rule itself. */
function keepReferable(
  tx: OpenSession,
  parent: Table,
  childsOwner: Owner,
  query: Query<Select>,
): Promise<Row[]> {
  const owner = ownerOfParent(childsOwner, parent)
  const isUsers = owner.kind === 'user'
  const locker = tx.as(isUsers ? asTheService(tx.standing, owner) : pastPolicies(tx.standing))
  const referable = isUsers ? ownedBy(owner) : visibleTo(locker, parent, owner)
  return locker.run(query.where(referable).lock('keep'))
}
