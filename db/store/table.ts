import type { Need } from '../../src/capability.ts'
import type { Catalog } from '../../src/catalog.ts'
import { type Types, typesOf } from '../../src/events/types.ts'
import type { UserId } from '../../src/id.ts'
import { type Model, hasAssignees } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import type { OpenSession } from '../connection/session.ts'
import { ASSIGNEE, RECORDS } from '../schema/shape.ts'
import type { Assignments } from '../sql/query.ts'
import { type Sql, identifier, sql } from '../sql/sql.ts'
import { type Column, type ColumnValues, bind, jsonObject } from '../sql/values.ts'

/** Calls a guard or a hook with just what it declared. */
export type Grant = <T>(session: OpenSession, needs: readonly Need[], code: (tx: unknown) => T) => T

/** One end of a reference: the table at the other end, and the field that refers. */
export interface Link {
  readonly table: Table
  readonly field: Field
}

/** A resource with the pieces of SQL that all of its queries share. */
export interface Table {
  readonly model: Model
  readonly name: Sql
  /** What every query selects or returns: the record as JSON. */
  readonly json: Sql
  readonly events: Types
  readonly parents: Link[]
  /** The records that are deleted along with this one. */
  readonly dependents: Link[]
  readonly all: ReadonlyMap<string, Table>
  readonly grant: Grant
}

export const STATE: Column = { name: 'state', kind: 'text' }
export const STATE_DATA: Column = { name: 'stateData', kind: 'json' }

export function tablesOf(catalog: Catalog, grant: Grant): ReadonlyMap<string, Table> {
  const all = new Map<string, Table>()
  for (const model of catalog.models.values()) {
    const members = [...model.queryable.values(), ...(model.machine ? [STATE_DATA] : [])]
    const json = jsonObject(members.map((member) => [member, column(member)]))
    const name = identifier(RECORDS, model.name)
    all.set(model.name, {
      model,
      name,
      json,
      events: typesOf(model),
      parents: [],
      dependents: [],
      all,
      grant,
    })
  }
  for (const table of all.values()) {
    for (const field of table.model.fields.values()) {
      const parent = all.get(field.reference?.resource ?? '')
      if (!parent) continue
      table.parents.push({ table: parent, field })
      if (field.reference?.onDelete === 'cascade') parent.dependents.push({ table, field })
    }
  }
  return all
}

const columns = new WeakMap<object, Sql>()

export function column(field: { readonly name: string }): Sql {
  const name = columns.get(field) ?? identifier(field.name)
  columns.set(field, name)
  return name
}

export function assignments(values: ColumnValues): Assignments {
  return values.map(([field, value]) => [column(field), bind(field, value)])
}

// Row-level security would do without these. They are there for the planner, and as a second lock.
export function ownedBy(user: UserId): Sql {
  return sql`owner = ${user}`
}

export function assignedTo(user: UserId): Sql {
  return sql`${identifier(ASSIGNEE)} = ${user}`
}

export function visibleTo(user: UserId, { model }: Table): Sql {
  return hasAssignees(model) ? sql`${ownedBy(user)} or ${assignedTo(user)}` : ownedBy(user)
}
