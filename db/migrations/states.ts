import { own } from '../../src/json.ts'
import { tableName } from '../schema/shape.ts'
import { quoteLiteral as literal, sql } from '../sql/sql.ts'
import { toJson, typeOf } from '../sql/values.ts'
import { refuseRows } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import type { FieldSnapshot, FieldSnapshots, ResourceSnapshot } from './snapshot.ts'
import { fillingOf } from './values.ts'

type Definition = ResourceSnapshot['definition']

/** The rows of one old state that go to one new state. */
interface Move {
  readonly from: string
  readonly to: string
  readonly condition?: string
}

const DATA = '"stateData"'

/** The statements that carry each row's state and data over, or stop if some would be stranded. */
export function changeStates(
  intents: Intents,
  resource: string,
  before: Definition,
  after: Definition,
): string[] {
  const table = tableName(resource)
  if (!after.initial) {
    if (!before.initial) return []
    const path = `${resource}.state`
    if (!intents.has('drop', path)) {
      intents.refuse(
        `${resource} no longer has states, so each row's would be lost.`,
        `--drop ${path}   to delete them`,
      )
    }
    return [`alter table ${table} drop state, drop ${DATA}`]
  }
  // Rows that had no state start in the initial one, by its column's default.
  const states = before.initial ? before.states : { [after.initial]: { data: {} } }
  const checks: string[] = []
  const cases = Object.entries(states).flatMap(([from, { data }]) =>
    movesFrom(intents, resource, from, after, checks).map((move) => ({
      ...move,
      when: `state = ${literal(from)}${move.condition ? ` and (${move.condition})` : ''}`,
      data: carryData(
        intents,
        resource,
        move,
        data,
        own(after.states, move.to)?.data ?? {},
        checks,
      ),
    })),
  )
  const changing = new Set(
    cases.filter(({ from, to, data }) => from !== to || data !== DATA).map(({ from }) => from),
  )
  if (!changing.size) return checks
  const choose = (otherwise: string, then: (each: (typeof cases)[number]) => string): string => {
    const branches = cases
      .filter(({ from }) => changing.has(from))
      .map((each) => `\n    when ${each.when} then ${then(each)}`)
    return `case${branches.join('')}\n    else ${otherwise} end`
  }
  // One statement, so that every expression sees the row as it was, and no row moves twice.
  const update = `update ${table} set
  state = ${choose('state', ({ to }) => literal(to))},
  ${DATA} = ${choose(DATA, ({ data }) => data)}
where state in (${[...changing].map(literal).join(', ')})`
  return [update, ...new Set(checks)]
}

function movesFrom(
  intents: Intents,
  resource: string,
  from: string,
  after: Definition,
  checks: string[],
): Move[] {
  const path = `${resource}.${from}`
  const parse = (text: string): Move => {
    const [to = '', ...condition] = text.split(':')
    return { from, to: to.trim(), condition: condition.join(':').trim() }
  }
  const moves = intents
    .all('map-state', path, (text) => Object.hasOwn(after.states, parse(text).to))
    .map(parse)
  if (moves.some(({ condition }) => !condition))
    return moves.sort((a, b) => Number(!a.condition) - Number(!b.condition))
  if (Object.hasOwn(after.states, from)) return [...moves, { from, to: from }]
  if (!moves.length && !intents.has('drop', path)) {
    intents.refuse(
      `The state ${path} is gone, and rows may be in it.`,
      `--map-state ${path}=<state>   to move them all`,
      `--map-state "${path}=<state>:<SQL condition>"   to move some; give several to split them`,
      `--drop ${path}   if there are none; the migration checks`,
    )
  }
  const message = `Some ${resource} are still in the removed state ${from}. Generate this migration again, with --map-state ${path}=<state>.`
  checks.push(refuseRows(resource, `state = ${literal(from)}`, message))
  return moves
}

/** An expression for a row's new data, from its old. */
function carryData(
  intents: Intents,
  resource: string,
  { from, to }: Move,
  before: FieldSnapshots,
  after: FieldSnapshots,
  checks: string[],
): string {
  const { sources } = matchNames(
    intents,
    `${resource}.${from}.`,
    Object.keys(before),
    Object.keys(after),
  )
  const written = Object.entries(after).flatMap(([name, field]) => {
    const source = sources.get(name)
    const path = `${resource}.${to}.${name}`
    const stored = `${DATA} -> ${literal(source ?? name)}`
    const old = own(before, source ?? name)
    const filling = fillingOf(intents, path, old, field)
    const mayLack = filling.kind === 'computed' || old?.optional || old?.nullable
    if (mayLack && !field.optional && !field.nullable && field.default === undefined) {
      const lacking = `state = ${literal(to)} and ${DATA} ->> ${literal(name)} is null`
      checks.push(refuseRows(resource, lacking, `Some rows would have no value for ${path}.`))
    }
    if (filling.kind === 'as stored')
      return source && source !== name ? [`${literal(name)}, ${stored}`] : []
    const value = asJsonb(field, filling.sql)
    return [
      `${literal(name)}, ${filling.kind === 'computed' || !source ? value : `coalesce(${stored}, ${value})`}`,
    ]
  })
  const removed = Object.keys(before).filter((name) => !Object.hasOwn(after, name))
  const kept = [DATA, ...removed.map(literal)].join(' - ')
  return written.length ? `(${kept}) || jsonb_build_object(${written.join(', ')})` : kept
}

/** Casts an expression to the field's type, then writes it as the API would. */
function asJsonb(field: FieldSnapshot, expression: string): string {
  const json = toJson({ ...field, name: '' }, sql`(VALUE)::${typeOf(field)}`).compile().text
  return `(${json.replaceAll('VALUE', () => expression)})::jsonb`
}
