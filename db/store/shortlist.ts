/**
 * For a caller who may read only some of an owner's records, a short list of the places that hold all
 * that a query needs. Where that list would be long it is null, and the query reads through the owner's
 * records instead. PostgreSQL so chooses by what it finds, within one statement, and not by statistics:
 * those describe the average caller, and a prepared plan serves them all.
 */
import { comparisonsIn } from '../../src/list/filters.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import { all, toSql } from '../access/predicate.ts'
import { objectName, tableOf } from '../schema/names.ts'
import { Query, type Select } from '../sql/query.ts'
import { type Sql, identifier, join, literal, sql } from '../sql/sql.ts'
import { bind } from '../sql/values.ts'
import { isChronological, orderSql } from './keyset.ts'
import type { Key, Readable, Way } from './ways.ts'

/** The most rows that are looked up in one way, before a page is read in order instead. */
const FEW = 1000
/** The same for what has to read every match anyway. */
const MANY = 10_000

/** Selects a column of some rows, in their order. */
export type Selecting = (column: Sql) => Query<Select>

export type Extent = 'page' | 'all'

const PLACE = sql`ctid`

interface Wanted {
  readonly column: Sql
  readonly most: number
  /** A page in the order of the indexes needs only so many rows for each value. */
  readonly page?: ListPlan | undefined
  /** The one parent that a filter asks for. */
  readonly parent?: Sql | undefined
}

/** An array of ctids, each once, among which are the rows of the plan's page, or else of all its pages. */
export function shortlist(readable: Readable, plan: ListPlan, extent: Extent): Sql {
  const { filters, search } = plan
  const [way, ...others] = readable.ways ?? []
  const parent = comparisonsIn(filters).find(
    ({ field, operator }) =>
      way?.by === 'parent' && !others.length && operator === 'eq' && field.name === way.field.name,
  )
  const isNarrowed = search !== undefined || filters.some((filter) => filter !== parent)
  const isInOrder = extent === 'page' && !isNarrowed && isByCreation(plan)
  return found(readable, {
    column: PLACE,
    most: extent === 'all' && !isNarrowed ? MANY : FEW + (isInOrder ? plan.limit : 0),
    page: isInOrder ? plan : undefined,
    parent: parent && bind(parent.field, parent.value),
  })
}

/**
 * A plain page is among the first rows for each known value, which need no list. `others` selects
 * those that are read in any other way.
 */
export function mergedStarts(
  readable: Readable,
  plan: ListPlan,
  others: (rest: Readable) => Selecting,
): Selecting | undefined {
  const { model, ways = [] } = readable
  const known = ways.filter((way) => way.by === 'value')
  const [first] = known
  if (!first || plan.filters.length || plan.search || !isByCreation(plan)) return undefined
  const [value, ...more] = first.values
  if (value && !more.length && ways.length === 1) {
    return (column) => having(unseen(value), first, readable, { column, page: plan })
  }
  const name = identifier(model.name)
  const wanted = { column: sql`ctid, *`, most: FEW, page: plan }
  const parts = known.map((way) => withEach(sql`array[${join(way.values)}]`, way, readable, wanted))
  const rest = ways.filter((way) => way.by !== 'value')
  if (rest.length) {
    const select = others({ ...readable, ways: rest })
    parts.push(select(sql`${name}.*`).toSql())
  }
  const order = orderSql(plan.sort)
  const union = join(
    parts.map((part) => sql`(${part})`),
    ' union all ',
  )
  const merged = sql`(select distinct on (created, id) * from (${union}) _parts order by ${join(order)}) ${name}`
  return (column) => Query.select([column], merged).orderBy(order)
}

function isByCreation({ sort }: ListPlan): boolean {
  return sort.length > 1 && isChronological(sort)
}

/** The rows at `places`, by their resource's name. Each is fetched by itself, as in `rowsAt`. */
export function listed({ model }: Readable, places: Sql): Sql {
  const row = sql`select ctid, * from ${tableOf(model)} where ctid = _place offset 0`
  return sql`unnest(${places}) _place, lateral (${row}) ${identifier(model.name)}`
}

/** Keeps a value from the planner. It then plans for the usual owner, and for the first tenth of the rows. */
function unseen(value: Sql): Sql {
  return sql`(select ${value})`
}

export function ownedByUnseen({ owner }: Pick<Readable, 'owner'>): Sql {
  return sql`owner = ${unseen(sql`${owner.id}::uuid`)}`
}

export function firstRows(count: number): Sql {
  return unseen(sql`${count}::bigint`)
}

function found(readable: Readable, wanted: Wanted): Sql {
  const { ways } = readable
  if (!ways) {
    const every = Query.select([wanted.column], tableOf(readable.model))
      .where(ownedByUnseen(readable))
      .orderBy([sql`id`])
    return ifFew(every.toSql(), wanted)
  }
  const arrays = ways.map((way) => foundBy(way, readable, wanted))
  const [only = sql`'{}'::tid[]`, ...others] = arrays // A parent with no way to it is no way itself.
  if (!others.length) return only
  const names = arrays.map((_, index) => identifier(`_${index}`))
  const united = names.reduce((others, name) => sql`${others} || ${name}`)
  return sql`(select array(select distinct unnest(${united})) from (select ${join(arrays)} offset 0) _ways(${join(names)}) where num_nulls(${join(names)}) = 0)`
}

function foundBy(way: Way, readable: Readable, wanted: Wanted): Sql {
  const { column, most, page } = wanted
  const { model, owner } = readable
  if (way.by === 'value') {
    const rows = withEach(sql`array[${join(way.values)}]`, way, readable, wanted)
    return page ? sql`array(${rows})` : ifFew(rows, wanted)
  }
  if (way.by === 'parent') {
    const parents = wanted.parent
      ? ifReadable(way.parents, wanted.parent)
      : found(way.parents, { column: sql`id`, most })
    return given(parents, ifFew(withEach(sql`_given`, way, readable, wanted), wanted))
  }
  const index = literal(objectName(model, 'readers', [way.field]))
  const places = sql`typestate.rows_naming_caller(${index}, ${owner.id}, ${most})`
  if (column === PLACE) return places
  return given(places, sql`array(select ${column} from ${listed(readable, sql`_given`)})`)
}

function ifReadable(parents: Readable, id: Sql): Sql {
  const parent = Query.select([sql`id`], tableOf(parents.model))
  return sql`array(${parent
    .where(ownedByUnseen(parents), sql`id between ${id} and ${id}`, toSql(parents.test))
    .orderBy([sql`id`])
    .toSql()})`
}

/** `then`, of an array that it calls `_given`, unless that is null. */
function given(array: Sql, then: Sql): Sql {
  return sql`(select ${then} from (select ${array} offset 0) _(_given) where _given is not null)`
}

function ifFew(rows: Sql, { most }: Wanted): Sql {
  const first = sql`array(${rows} limit ${firstRows(most + 1)})`
  return sql`(select _few from (select ${first} offset 0) _(_few) where cardinality(_few) <= ${most})`
}

function withEach(values: Sql, key: Key, readable: Readable, wanted: Wanted): Sql {
  const first = firstRows((wanted.page?.limit ?? wanted.most) + 1)
  const rows = having(sql`_value`, key, readable, wanted).limit(first)
  return sql`select _row.* from unnest(${values}) _value, lateral (${rows.toSql()}) _row`
}

/**
 * The rows whose key has `value`. With a range in place of `=`, the order begins with the key, which
 * only the key's own index can give. Else the planner may take any other, and filter.
 */
function having(
  value: Sql,
  { key, also }: Key,
  readable: Readable,
  { column, page }: Pick<Wanted, 'column' | 'page'>,
): Query<Select> {
  const { after, sort = [] } = page ?? {}
  const isDescending = sort[0]?.descending
  const order = [key, sql`created`, sql`id`]
  const anchors = after && [value, ...sort.map(({ field }, at) => bind(field, after[at]?.value))]
  const isAfter =
    !anchors || sql`(${join(order)}) ${isDescending ? sql`<` : sql`>`} (${join(anchors)})`
  const hasValue = sql`${key} between ${value} and ${value}`
  return Query.select([column], tableOf(readable.model))
    .where(toSql(all([ownedByUnseen(readable), isAfter, hasValue, also])))
    .orderBy(order.map((term) => (isDescending ? sql`${term} desc` : term)))
}
