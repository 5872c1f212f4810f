// Groups a list's records in one statement: the matches, a row for each of their keys, the groups,
// and a page of those. A key is called `_key0` at every step, and a measure `_measure0`.
import type { JsonObject } from '../../src/json.ts'
import { limits } from '../../src/limits.ts'
import type { AggregatePlan, GroupKey, MeasureName } from '../../src/list/aggregate.ts'
import { invalidAt } from '../../src/problem.ts'
import { refusalIn } from '../connection/failures.ts'
import type { ReadSession } from '../connection/session.ts'
import { type RowShape, readPage, rowShape } from '../sql/page.ts'
import { UNKNOWN_ZONE, periodOfDate, periodOfTime, startOf } from '../sql/periods.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, identifier, join, sql } from '../sql/sql.ts'
import { type Column, toJson } from '../sql/values.ts'
import { allMatches } from './all-matches.ts'
import { kindOf, measureSql, readMeasure, sortTerms } from './measures.ts'
import { type Table, column } from './table.ts'

interface Group extends Partial<Record<MeasureName, JsonObject>> {
  readonly by: JsonObject
  readonly count: number
}

export interface Groups {
  readonly groups: Group[]
  readonly more: boolean
}

const keyName = (at: number): string => `_key${at}`
const measureName = (at: number): string => `_measure${at}`
/** A match's field, from which that key comes. */
const source = (at: number): Sql => identifier(`_source${at}`)

export async function aggregateRecords(
  session: ReadSession,
  table: Table,
  plan: AggregatePlan,
): Promise<Groups> {
  const groups = sql`(${groupsSql(session, table, plan)}) _groups`
  const ties = plan.by.flatMap(({ field }, at) => sortTerms(field, keyName(at)))
  // A group that is incomplete comes first, where no limit can hide it.
  const select = (json: Sql): Query<Select> =>
    Query.select([json], groups).orderBy([sql`_complete`, sql`_count desc`, ...ties])
  try {
    const { rows, more } = await readPage(session, select, shapeOf(plan), { limit: plan.limit })
    return { groups: rows.map(([json]) => readGroup(plan, String(json))), more }
  } catch (error) {
    if (refusalIn(error) !== UNKNOWN_ZONE || plan.timeZone === 'UTC') throw error
    throw invalidAt('timeZone', 'is not known to the database. Use its current IANA name')
  }
}

function groupsSql(session: ReadSession, table: Table, plan: AggregatePlan): Sql {
  const { records, by, measures, timeZone } = plan
  const matches = allMatches(session, table, records, [
    ...by.map(({ field }, at) => sql`${column(field)} as ${source(at)}`),
    ...measures.map(({ field }, at) => sql`${column(field)} as ${identifier(measureName(at))}`),
  ])
  const fits = combinationsFit(by)
  const keys = by.map((_, at) => identifier(keyName(at)))
  const keyed = by.map((key, at) => {
    const rows = keysOf(key, source(at), timeZone, fits)
    return sql`lateral (${rows}) ${identifier(`_by${at}`)}(${identifier(keyName(at))})`
  })
  const columns = [
    sql`${fits ? sql`bool_and(${fits})` : sql`true`} as _complete`,
    sql`count(*) as _count`,
    ...by.map((key, at) => {
      const name = identifier(keyName(at))
      return sql`${shown(key, name, timeZone)} as ${name}`
    }),
    ...measures.map(
      (measure, at) =>
        sql`${measureSql(measure, measureName(at))} as ${identifier(measureName(at))}`,
    ),
  ]
  const all = Query.select(columns, join([sql`(${matches}) _matches`, ...keyed])).toSql()
  return keys.length ? sql`${all} group by ${join(keys)}` : all
}

/** Lists multiply: two of 1,000 items would put one record in a million groups. */
function combinationsFit(by: readonly GroupKey[]): Sql | undefined {
  const sizes = by.flatMap(({ field }, at) =>
    field.list ? sql`cardinality(${source(at)})::float8` : [],
  )
  if (sizes.length < 2) return undefined
  return sql`${sizes.reduce((product, size) => sql`${product} * ${size}`)} <= ${limits.combinations}`
}

/** Selects the keys that one record's `value` gives, each once. */
function keysOf({ field, unit }: GroupKey, value: Sql, timeZone: string, fits?: Sql): Sql {
  const keyOf = (item: Sql): Sql => {
    // Equal texts need only come together, and bytes are the quickest to compare.
    if (!unit) return field.kind === 'text' ? sql`${item} collate "C"` : item
    return field.kind === 'date' ? periodOfDate(item, unit) : periodOfTime(item, unit, timeZone)
  }
  if (!field.list) return sql`select ${keyOf(value)}`
  // A record with too many combinations makes just one, which is enough to have the request refused.
  const items = fits ? sql`case when ${fits} then ${value} else (${value})[1:1] end` : value
  return sql`select distinct ${keyOf(sql`_item`)} from unnest(${items}) _item`
}

/** What stands for a group whose records have `key`. */
function shown({ field, unit }: GroupKey, key: Sql, timeZone: string): Sql {
  if (unit && field.kind === 'timestamp') return startOf(key, unit, timeZone)
  // 1.0 and 1.00 are one group, and its name must not depend on which was read first.
  return field.kind === 'decimal' ? sql`round(${key}, min(scale(${key})))` : key
}

/** A group travels as a JSON array. */
function shapeOf({ by, measures }: AggregatePlan): RowShape {
  const columns: Column[] = [
    { name: '_complete', kind: 'boolean' },
    { name: '_count', kind: 'integer' },
    ...by.map(({ field }, at) => ({ name: keyName(at), kind: field.kind, nullable: true })),
    ...measures.map((each, at) => ({ name: measureName(at), kind: kindOf(each), nullable: true })),
  ]
  const values = columns.map(
    (each) => sql`coalesce(${toJson(each, identifier(each.name))}, 'null')`,
  )
  return rowShape(sql`'[' || concat_ws(',', ${join(values)}) || ']'`, columns)
}

function readGroup({ by, measures }: AggregatePlan, json: string): Group {
  const [isComplete, count, ...values] = JSON.parse(json) as [boolean, number, ...unknown[]]
  if (!isComplete) {
    throw invalidAt(
      'by',
      `has lists whose items make more than ${limits.combinations} combinations in one record. Group by one list`,
    )
  }
  const keys = by.map(({ field }, at) => [field.name, values[at]] as const)
  const group: Group = { by: Object.fromEntries(keys), count }
  measures.forEach((measure, at) => {
    const results = (group[measure.name] ??= {})
    results[measure.field.name] = readMeasure(measure, values[by.length + at])
  })
  return group
}
