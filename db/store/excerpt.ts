// How a table's rows leave PostgreSQL and become records: whole, or only some of their fields.
import type { SortKey } from '../../src/list/cursor.ts'
import { EXCERPT_ENVELOPE } from '../../src/resource/excerpts.ts'
import { statesOf } from '../../src/resource/model.ts'
import { inStates, toSql } from '../access/predicate.ts'
import { glanceAt } from '../sql/page.ts'
import { type Sql, sql } from '../sql/sql.ts'
import type { Column } from '../sql/values.ts'
import type { Form } from './form.ts'
import { STATE_DATA_KEY, Stored, tryLoad } from './stored.ts'
import { STATE_DATA, type Table, membersOf, objectOf } from './table.ts'

export interface Excerpt extends Form {
  readonly text: Sql
  /** The size of its large values, as far as their headers tell. */
  readonly glance: Sql
  /** The columns that it is made of. */
  readonly members: readonly Column[]
}

/** Between what is shown, and what only a check or a cursor needs. JSON has no raw control character. */
const HIDDEN = '\x01'

export function excerptOf(
  table: Table,
  fields: ReadonlySet<string> | undefined,
  sort: readonly SortKey[],
): Excerpt {
  const whole = wholeOf(table)
  if (!fields) return whole
  const { model } = table
  const named = (names: readonly string[]): Column[] =>
    names.flatMap((name) => model.queryable.get(name) ?? [])
  const inOrder = [...model.queryable.keys()].filter((name) => name === 'state' || fields.has(name))
  const shown = named([...new Set([...EXCERPT_ENVELOPE, ...inOrder])])
  const sortedBy = named(sort.map(({ field }) => field.name)).filter((key) => !shown.includes(key))
  const hidden = [...sortedBy, ...(model.machine ? [STATE_DATA] : [])]
  const members = [...shown, ...hidden]

  // A validator may look at any field, so a row in such a state comes whole.
  const validated = statesOf(model).flatMap(({ name, validate }) => (validate ? name : []))
  const unlessValidated = (part: Sql, all: Sql): Sql =>
    validated.length
      ? sql`case when ${toSql(inStates(validated))} then ${all} else ${part} end`
      : part
  const rest = unlessValidated(objectOf([...named(['id']), ...hidden]), whole.text)
  const joined = (text: string): string => text.replace(`}${HIDDEN}{`, ',')
  return {
    text: hidden.length ? sql`${objectOf(shown)} || chr(1) || ${rest}` : objectOf(shown),
    glance: unlessValidated(glanceAt(members), whole.glance),
    members: validated.length ? whole.members : members,
    unchecked: (text) => new Stored(joined(text)),
    load: (text, invalid) => {
      if (!hidden.length) return new Stored(text)
      const json = whole.load(joined(text), invalid)?.json
      if (!json) return undefined
      const end = fields.has(STATE_DATA.name) ? json.slice(json.lastIndexOf(STATE_DATA_KEY)) : '}'
      return new Stored(text.slice(0, text.indexOf(HIDDEN) - 1) + end)
    },
  }
}

const wholes = new WeakMap<Table, Excerpt>()

export function wholeOf(table: Table): Excerpt {
  const known = wholes.get(table)
  if (known) return known
  const { model } = table
  const members = membersOf(model)
  const whole: Excerpt = {
    text: table.json,
    glance: glanceAt(members),
    members,
    unchecked: (text) => new Stored(text),
    load: (text, invalid) => {
      const loaded = tryLoad(model, [text])
      return loaded instanceof Stored ? loaded : void invalid.push(loaded)
    },
  }
  wholes.set(table, whole)
  return whole
}
