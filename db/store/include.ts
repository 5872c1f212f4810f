/**
 * A record with all that it includes, as one column of one statement.
 *
 * Each include is a subquery that runs for each row, and reads no more than it gives (far-rows.ts).
 * JSON holds no raw control character, so those frame the pieces, two for each depth. Node splits on
 * them, and parses only what a state's check or a cursor needs.
 *
 * The whole tree shares the page's counter of bytes (db/sql/page.ts). Once that has run out, every
 * page that is under way ends with a cursor, and one that is still to come has a single record.
 * Those and the parents may still be large, so a tree that takes it past `treeBytes` is given up.
 */
import { isVisitor } from '../../src/access/standing.ts'
import { limits } from '../../src/limits.ts'
import type { SortKey } from '../../src/list/cursor.ts'
import type { Children, Include, View } from '../../src/list/include.ts'
import type { RecordRelation } from '../../src/list/relations.ts'
import type { InvalidRecord } from '../../src/machine/rehydrate.ts'
import { type Problem, invalidAt } from '../../src/problem.ts'
import { type MachineAction, hasJobs } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import { inStates, toSql } from '../access/predicate.ts'
import type { ReadSession } from '../connection/session.ts'
import { counted, hasRoom, ifComplete } from '../sql/page.ts'
import { type Sql, join, literal, sql } from '../sql/sql.ts'
import { jsonObject } from '../sql/values.ts'
import { excerptOf } from './excerpt.ts'
import { childRows, parentRow } from './far-rows.ts'
import { NEAR, withNear } from './near.ts'
import { type Form, pageJson, toPage } from './form.ts'
import { mayTake } from './may-take.ts'
import { ownerOf } from './reach.ts'
import { farTable } from './related.ts'
import { Stored } from './stored.ts'
import { type Table, column } from './table.ts'

/** `text` is about a row that goes by its resource's name. It is null for a tree that is given up. */
export interface Tree extends Form {
  readonly text: Sql
}

/** One include: what PostgreSQL gives for it, with null as no text, and the JSON for that. */
interface Branch {
  readonly text: Sql
  readonly toJson: (text: string, invalid: InvalidRecord[]) => string
}

/** Where in a tree a record is. */
interface Place {
  readonly session: ReadSession
  readonly table: Table
  readonly depth: number
  /** Rows of at most so many bytes cannot add up to more than a page, and go uncounted. */
  readonly share: number
}

/** For a read of at most so many `records`, in the order of `sort`. */
export function treeOf(
  session: ReadSession,
  table: Table,
  view: View,
  records: number = 1,
  sort: readonly SortKey[] = [],
): Tree {
  const share = Math.floor(limits.pageBytes / (records * view.rows))
  const tree = grow({ session, table, depth: 0, share }, view, sort)
  return { ...tree, text: ifComplete(tree.text) }
}

/** For a tree that was given up although nothing came before it. */
export function tooLarge({ includes }: View): Problem {
  return invalidAt(
    includes ? 'include' : 'fields',
    `may come to at most ${limits.treeBytes / 2 ** 20} MiB for one record. Name fewer includes or \`fields\``,
  )
}

// The first control character is an excerpt's.
const betweenBranches = (depth: number): string => String.fromCharCode(2 + 2 * depth)
const betweenChildren = (depth: number): string => String.fromCharCode(3 + 2 * depth)

function grow(place: Place, { fields, includes }: View, sort: readonly SortKey[]): Tree {
  const excerpt = excerptOf(place.table, fields, sort)
  const own = counted(excerpt.text, excerpt, place.share)
  if (!includes) return { ...excerpt, text: own }

  const separator = betweenBranches(place.depth)
  const branches = Array.from(includes, ([name, include]) => ({
    name,
    ...branchFor(place, include),
  }))
  const pieces = branches.flatMap(({ text }) => [literal(separator), text])
  return {
    text: sql`concat(${join([own, ...pieces])})`,
    unchecked: (text) => excerpt.unchecked(text.split(separator, 1)[0] ?? ''),
    load: (text, invalid) => {
      const [record = '', ...texts] = text.split(separator)
      const stored = excerpt.load(record, invalid)
      if (!stored) return undefined
      const members = branches.map(
        ({ name, toJson }, at) => `"${name}":${toJson(texts[at] ?? '', invalid)}`,
      )
      return new Stored(`${stored.json.slice(0, -1)},"include":{${members.join()}}}`)
    },
  }
}

function branchFor(place: Place, include: Include): Branch {
  switch (include.kind) {
    case 'parent':
      return parent(place, include.relation, include.view)
    case 'children':
      return children(place, include)
    case 'user':
      return users(place, include.field)
    case 'actions':
      return actions(place, include.actions)
    case 'jobs':
      return jobs(place)
  }
}

function parent(place: Place, relation: RecordRelation, view: View): Branch {
  const row = parentRow(place.session, place.table, relation)
  if (!row) return { text: sql`null`, toJson: () => 'null' }
  const tree = grow(beyond(place, relation), view, [])
  return {
    text: withNear(column(relation.field), sql`select ${tree.text} from ${row}`),
    toJson: (text, invalid) => (text && tree.load(text, invalid)?.json) || 'null',
  }
}

function children(place: Place, include: Children): Branch {
  const rows = childRows(place.session, place.table, include)
  if (!rows) return { text: sql`null`, toJson: () => pageJson({ items: [], next: null }) }
  const { sort, limit } = include.plan
  const tree = grow(beyond(place, include.relation), include.view, sort)
  // A row past the page's end gives no text, and so says that there is more.
  const rank = sql`row_number() over ()`
  const fits = sql`${rank} = 1 or ${rank} <= ${limit} and ${hasRoom(limits.pageBytes)}`
  const each = sql`select case when ${fits} then ${tree.text} else '' end from ${rows}`
  const separator = betweenChildren(place.depth)
  const page = sql`select string_agg(_text, ${literal(separator)}) from (${each}) _(_text)`
  return {
    text: withNear(sql`id`, page),
    toJson: (text) => {
      const texts = text ? text.split(separator) : []
      const cut = texts.indexOf('')
      return pageJson(toPage(tree, sort, cut < 0 ? texts : texts.slice(0, cut), cut >= 0))
    },
  }
}

function beyond(place: Place, relation: RecordRelation): Place {
  return { ...place, table: farTable(place.table, relation), depth: place.depth + 1 }
}

/** An erased user has no name left. */
const USER = sql`format('{"id":"%s","name":%s}', id, to_json(coalesce(name, '')))`
const USER_SIZE = { glance: sql`octet_length(name)`, members: [{ name: 'id' }, { name: 'name' }] }

function users({ share }: Place, field: Field): Branch {
  // How many a list holds is not known beforehand, so none of them has a share.
  const user = counted(USER, USER_SIZE, field.list ? 0 : share)
  const one = (id: Sql): Sql => sql`select ${user} from typestate.users where id = ${id}`
  const each = sql`array(select (${one(sql`_user`)}) from unnest(${NEAR}) _user)`
  const all = sql`select '[' || array_to_string(${each}, ',') || ']' where ${NEAR} is not null`
  return {
    text: withNear(column(field), field.list ? all : one(NEAR)),
    toJson: (text) => text || 'null',
  }
}

function actions({ session, table }: Place, held: readonly MachineAction[]): Branch {
  const owner = ownerOf(session, table)
  const names = (isVisitor(session.standing) ? [] : held).map((action) => {
    const isAdmitted = mayTake(session, table, owner, action, 'asking')
    return sql`case when ${toSql(inStates(action.from))} and ${isAdmitted} then ${literal(`,"${action.name}"`)} end`
  })
  return {
    text: names.reduce((all, name) => sql`concat(${all}, ${name})`, sql`''`),
    toJson: (text) => `[${text.slice(1)}]`,
  }
}

const JOB = jsonObject([
  [{ name: 'name', kind: 'text' }, sql`name`],
  [{ name: 'due', kind: 'timestamp' }, sql`due`],
  [{ name: 'attempts', kind: 'integer' }, sql`attempts`],
  [{ name: 'failed', kind: 'boolean' }, sql`failed`],
])

function jobs({ table: { model } }: Place): Branch {
  const each = sql`select ${JOB} from typestate.jobs_of(owner, id, ${limits.includedJobs})`
  // As with a list of users, their number is not known beforehand.
  const all = counted(
    sql`array_to_string(array(${each}), ',')`,
    { glance: sql`0`, members: [] },
    -1,
  )
  return {
    text: hasJobs(model) ? all : sql`null`,
    toJson: (text) => `[${text}]`,
  }
}
