/**
 * An index gives rows in order from any one place, but no single condition names the place after a
 * cursor where values may be missing, and choices are held by their spelling. So a list reads one
 * stretch of the index after another, and stops when the page is full.
 */
import type { Anchor, SortKey } from '../../src/list/cursor.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import type { Key, Model } from '../../src/resource/model.ts'
import { canBeMissing } from '../../src/schema/field.ts'
import { sortedColumns } from '../schema/keys.ts'
import { Query } from '../sql/query.ts'
import { type Sql, identifier, join, sql } from '../sql/sql.ts'
import { type Step, type Stretch, bodyStep, stepOf } from './index-steps.ts'
import { type LookUp, afterSql, orderSql } from './keyset.ts'
import { firstRows } from './shortlist.ts'
import type { Table } from './table.ts'

/** The first rows that meet `conditions`, from the plan's cursor on, if an index has their order and needs this help. */
export function inIndexOrder(
  table: Table,
  plan: ListPlan,
  conditions: readonly Sql[],
  lookUp: LookUp,
): Sql | undefined {
  const { sort, after, limit } = plan
  const parts = sortingParts(table.model, plan)
  const isPlain = parts.every((part) => !part.sorted && part.kind !== 'enum' && !canBeMissing(part))
  if (isPlain) return undefined

  const name = identifier(table.model.name)
  const read = (steps: readonly Step[], restFrom: number, ...only: Sql[]): Sql => {
    const rest = { keys: sort.slice(restFrom), anchors: after?.slice(restFrom), lookUp }
    const selects = stretchesOf(steps, rest).map(({ where, order, each }) => {
      const first = Query.select([sql`ctid, *`], table.name)
        .where(sql`true`, ...where, ...only, ...conditions)
        .orderBy(order)
        .limit(firstRows(limit + 1))
        .toSql()
      return each ? sql`(select _found.* from ${each}, lateral (${first}) _found)` : sql`(${first})`
    })
    // A union, like a lateral join, gives its rows in turn. Each part is read only if it is reached.
    return sql`(${join(selects, ' union all ')}) ${name}`
  }

  const steps = parts.flatMap((part, at) => (sort[at] ? stepOf(part, sort[at], after?.[at]) : []))
  const at = parts.length - 1
  const [text, key] = [parts[at], sort[at]]
  if (!text?.sorted || !key) return read(steps, parts.length)

  // Long texts are in order only as far as their start. Those that share one are sorted as they come.
  const { body } = sortedColumns(text)
  const both = [
    read([...steps, bodyStep(text, key, after?.[at], lookUp)], at + 1, sql`${body} is not null`),
    read(steps, at, sql`${body} is null`),
  ].map((rows) => sql`(select * from ${rows} limit ${limit + 1})`)
  return sql`(select * from (${join(both, ' union all ')}) ${name} order by ${join(orderSql(sort))}) ${name}`
}

/** The keys of a sort that come after those which the index has. */
interface Rest {
  readonly keys: readonly SortKey[]
  readonly anchors: readonly Anchor[] | undefined
  readonly lookUp: LookUp
}

type Ordered = Omit<Stretch, 'isLevel'> & { readonly order: readonly Sql[] }

/** In order: the rows level with the cursor in every step, then in all but the last, and so on. */
function stretchesOf(steps: readonly Step[], { keys, anchors, lookUp }: Rest): Ordered[] {
  const within = (depth: number, { where, each, isLevel }: Stretch): Ordered => {
    const varying = depth + (isLevel ? 1 : 0)
    // A column that is the same throughout need not be in the order, unless it is null.
    const isDescending = (steps[varying] ?? keys[0])?.descending
    const order = steps.map(({ column, descending }, at) =>
      (at < varying ? isDescending : descending) ? sql`${column} desc` : column,
    )
    return {
      where: [...steps.slice(0, depth).map(({ level }) => level), ...where],
      order: [...order, ...orderSql(keys)],
      each,
    }
  }
  const beyond = steps.map((step, depth) => step.beyond.map((stretch) => within(depth, stretch)))
  if (!anchors) return beyond[0] ?? []
  const ties = within(steps.length, { where: [afterSql(keys, anchors, lookUp)] })
  return [ties, ...beyond.toReversed().flat()]
}

/** The most of the sort's first keys that one index has, as that index's parts. */
function sortingParts({ unique, indexes }: Model, { filters, sort, assigned }: ListPlan): Key {
  if (assigned) return []
  const isFixed = (name: string): boolean =>
    filters.some((filter) => filter.operator === 'eq' && filter.field.name === name)
  const shared = [...unique, ...indexes].map((key) => {
    const free = key.filter(({ name }) => name === sort[0]?.field.name || !isFixed(name))
    const end = free.findIndex(
      ({ name, kind, sorted }, at) =>
        name !== sort[at]?.field.name ||
        (kind === 'text' && !sorted) ||
        (kind === 'enum' && at > 0),
    )
    return end < 0 ? free : free.slice(0, end)
  })
  return shared.reduce((most, parts) => (parts.length > most.length ? parts : most), [])
}
