import { own } from '../../src/json.ts'
import { tableName } from '../schema/names.ts'
import { quoteLiteral as literal } from '../sql/sql.ts'
import type { ColumnChanges } from './columns.ts'
import { call, refuseRows, refuseStrangers } from './ddl.ts'
import { type Intents, matchNames } from './intents.ts'
import { type Passage, targetOf } from './lineage.ts'
import { asJsonb } from './rewrite.ts'
import type { Definition, FieldSnapshot, FieldSnapshots } from './snapshot.ts'
import { fillingOf } from './values.ts'
import { verifying } from './verify.ts'

/** The rows of one old state that go to one new state. */
interface Move {
  readonly from: string
  readonly to: string
  readonly condition?: string
  /** Whether it was given with `--rename`. */
  readonly isCalledRename?: boolean
}

const DATA = '"stateData"'

/** Carries each row's state and data over, and stops the migration if some would be stranded. */
export function changeStates(
  intents: Intents,
  resource: string,
  before: Definition,
  after: Definition,
): ColumnChanges[] {
  if (!after.initial && !before.initial) return [{ passages: [{}] }]
  if (!after.initial) {
    const passages = Object.keys(before.states).map((from) => ({ from }))
    return [dropStates(intents, resource), { passages }]
  }
  // Rows that had no state start in the initial one, by its column's default.
  const states = before.initial ? before.states : { [after.initial]: { data: {} } }
  const moves = Object.keys(states).flatMap((from) => movesFrom(intents, resource, from, after))
  const cases = moves.map((move) => {
    const isShared = moves.some(({ from, to }) => to === move.to && from !== move.from)
    const data = [
      own(states, move.from)?.data ?? {},
      own(after.states, move.to)?.data ?? {},
    ] as const
    return { ...move, ...carryData(intents, resource, move, ...data, isShared) }
  })

  const changing = new Set(
    cases.filter(({ from, to, data }) => from !== to || data !== DATA).map(({ from }) => from),
  )
  const choose = (otherwise: string, then: (each: (typeof cases)[number]) => string): string => {
    const branches = cases
      .filter(({ from }) => changing.has(from))
      .map(
        (each) =>
          `\n    when state = ${literal(each.from)}${each.condition ? ` and (${each.condition})` : ''} then ${then(each)}`,
      )
    return `case${branches.join('')}\n    else ${otherwise} end`
  }
  const removed = Object.keys(states).filter((name) => !Object.hasOwn(after.states, name))
  // Its rows have left it, but their events have not.
  const unmapped = removed.filter(
    (name) => !moves.some(({ from, condition }) => from === name && !condition),
  )
  const passages = [
    ...cases.map((move): Passage => {
      const { from, to, unchanged, fills } = move
      const [was, is] = [own(before.states, from)?.assignee, own(after.states, to)?.assignee]
      return {
        from,
        to,
        isReassigned: !was || !is || unchanged.get(is) !== was,
        isRenamed: removed.includes(from) && !Object.hasOwn(states, to) && isHeir(move, moves),
        isFilled: fills.size > 0,
      }
    }),
    ...unmapped.flatMap((from) =>
      Object.keys(after.states).map((to) => ({ from, to, isReassigned: true, isPast: true })),
    ),
  ]
  const state = choose('state', ({ to }) => literal(to))
  const where = `state in (${[...changing].map(literal).join(', ')})`
  const filledKeys = new Set(cases.flatMap(({ fills }) => [...fills.keys()]))
  const rewritten: ColumnChanges = {
    rewrite: [
      { column: 'state', value: state, where },
      { column: DATA, value: choose(DATA, ({ data }) => data), where },
    ],
    rewriteCopies: [
      { key: 'state', json: `to_jsonb(${state})` },
      { key: 'stateData', json: choose(DATA, ({ unfilled }) => unfilled) },
      // Each by itself, so that one which fails on a past value does not cost the others.
      ...Array.from(filledKeys, (key) => ({
        key: `stateData.${key}`,
        json: choose('null', ({ fills }) =>
          fills.has(key) ? `coalesce(${fills.get(key)}, 'null')` : 'null',
        ),
      })),
    ],
  }
  const gained = [
    call('add_field', resource, 'state', JSON.stringify(after.initial)),
    call('add_field', resource, 'stateData', '{}'),
  ]
  return [
    { add: before.initial ? [] : gained, passages },
    changing.size ? rewritten : {},
    ...removed.map((name) => ({
      settle: [
        refuseRows(
          resource,
          `state = ${literal(name)}`,
          `Some ${resource} are still in the removed state ${name}. Move them with --map-state ${resource}.${name}=<state>.`,
        ),
        ...(unmapped.includes(name)
          ? [call('forget_derived', resource), call('refit', resource)]
          : []),
      ],
    })),
    ...cases.flatMap(({ checks }) => checks),
  ]
}

/** Whether a new state continues an old one: the two are alone with each other, or `--rename` pairs them. */
function isHeir({ from, to, isCalledRename }: Move, moves: readonly Move[]): boolean {
  const rivals = isCalledRename ? moves.filter((each) => each.isCalledRename) : moves
  return rivals.filter((each) => each.from === from || each.to === to).length === 1
}

function dropStates(intents: Intents, resource: string): ColumnChanges {
  const path = `${resource}.state`
  if (!intents.has('drop', path)) {
    intents.refuse(
      `${resource} no longer has states, so each row's would be lost.`,
      `--drop ${path}   to delete them`,
    )
  }
  return {
    settle: [
      `alter table ${tableName(resource)} drop state, drop ${DATA}`,
      call('forget_field', resource, 'state'),
      call('forget_field', resource, 'stateData'),
    ],
  }
}

function movesFrom(intents: Intents, resource: string, from: string, after: Definition): Move[] {
  const path = `${resource}.${from}`
  const parse = (text: string): Move => {
    const [to = '', ...condition] = text.split(':')
    return { from, to: to.trim(), condition: condition.join(':').trim() }
  }
  const isState = (text: string): boolean => Object.hasOwn(after.states, parse(text).to)
  const stays = isState(from)
  const moves = [
    ...intents.all('map-state', path, isState).map(parse),
    ...(stays ? [] : intents.all('rename', path, isState)).map((text) => ({
      ...parse(text),
      isCalledRename: true,
    })),
  ]
  // The one without a condition takes the rest, wherever it was given.
  if (moves.some(({ condition }) => !condition))
    return moves.sort((a, b) => Number(!a.condition) - Number(!b.condition))
  if (stays) return [...moves, { from, to: from }]
  if (!moves.length && !intents.has('drop', path)) {
    intents.refuse(
      `The state ${path} is gone, and rows may be in it.`,
      `--map-state ${path}=<state>   to move them all`,
      `--map-state "${path}=<state>:<SQL condition>"   to move some; give several to split them`,
      `--drop ${path}   if there are none; the migration checks`,
    )
  }
  return moves
}

/** Expressions for a row's new data, from its old, and the checks on what comes of it. */
interface Carried {
  readonly data: string
  /** The same in parts: the keys that a backfill or a default fills, and the data without those. */
  readonly fills: ReadonlyMap<string, string>
  readonly unfilled: string
  /** The old name of each key whose value stays. */
  readonly unchanged: ReadonlyMap<string, string | undefined>
  readonly checks: readonly ColumnChanges[]
}

function carryData(
  intents: Intents,
  resource: string,
  { from, to }: Move,
  before: FieldSnapshots,
  after: FieldSnapshots,
  onlyIfNeeded: boolean,
): Carried {
  const { sources, dropped } = matchNames(
    intents,
    `${resource}.${from}.`,
    Object.keys(before),
    Object.keys(after),
  )
  const members = Object.entries(after).map(([name, field]) => {
    const source = sources.get(name)
    const path = `${resource}.${to}.${name}`
    const { sql, gapsOnly, unproven, unset } = fillingOf(intents, {
      path,
      before: own(before, source ?? name),
      after: field,
      onlyIfNeeded,
    })
    const stored = source && `${DATA} -> ${literal(source)}`
    const filled =
      sql &&
      (gapsOnly && stored
        ? `coalesce(nullif(${stored}, 'null'), ${asJsonb(field, sql)})`
        : asJsonb(field, sql))
    // A key that is missing reads as SQL's null, and so is written as JSON's.
    const carried = unset === 'null' ? (stored ?? 'null') : source === name ? undefined : stored
    const value = filled ?? carried
    return {
      name,
      source,
      filled,
      written: value ? [`jsonb_build_object(${literal(name)}, ${value})`] : [],
      checks: [
        unproven ? checksOn(resource, to, name, field) : {},
        { settle: unproven || unset === 'absent' ? [call('refit', resource)] : [] },
      ],
    }
  })
  const kept = [
    DATA,
    ...Object.keys(before)
      .filter((name) => !Object.hasOwn(after, name))
      .map(literal),
  ].join(' - ')
  const dataWith = (some: typeof members): string => {
    const written = some.flatMap((member) => member.written)
    return written.length ? [`(${kept})`, ...written].join(' || ') : kept
  }
  return {
    data: dataWith(members),
    fills: new Map(members.flatMap(({ name, filled }) => (filled ? [[name, filled]] : []))),
    unfilled: dataWith(members.filter(({ filled }) => !filled)),
    unchanged: new Map(
      members.flatMap(({ name, source, filled }) => (filled ? [] : [[name, source]])),
    ),
    checks: [
      ...members.flatMap(({ checks }) => checks),
      { settle: dropped.length ? [call('forget_derived', resource)] : [] },
    ],
  }
}

function checksOn(
  resource: string,
  state: string,
  name: string,
  field: FieldSnapshot,
): ColumnChanges {
  const path = `${resource}.${state}.${name}`
  const inState = `state = ${literal(state)}`
  const isRequired = !field.optional && !field.nullable
  const refuseGaps = refuseRows(
    resource,
    `${inState} and ${DATA} ->> ${literal(name)} is null`,
    `Some rows would have no value for ${path}.`,
  )
  const items = `jsonb_array_elements_text(case when ${inState} then nullif(${DATA} -> ${literal(name)}, 'null') end)`
  const listsUsers = field.list && targetOf(field) === 'users'
  return {
    settle: [
      ...(isRequired ? [refuseGaps] : []),
      ...(listsUsers ? [refuseStrangers(resource, path, items)] : []),
    ],
    verify: [
      verifying(
        path,
        field,
        `select id, (${DATA} -> ${literal(name)})::text as value from ${tableName(resource)} where ${inState}`,
      ),
    ],
  }
}
