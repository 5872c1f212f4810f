import { type Models, isOpen } from '../../src/access/across.ts'
import type { Need } from '../../src/capability.ts'
import type { Catalog } from '../../src/catalog.ts'
import { type Types, typesOf } from '../../src/events/types.ts'
import type { Clock } from '../../src/jobs/clock.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import type { OpenSession } from '../connection/session.ts'
import { tableOf } from '../schema/names.ts'
import type { Assignments } from '../sql/query.ts'
import { type Sql, identifier } from '../sql/sql.ts'
import { stateDataSql } from '../sql/state-data.ts'
import { type Column, type ColumnValues, bind, jsonObject } from '../sql/values.ts'

/** Calls a guard or a hook with just what it declared. */
export type Grant = <T>(session: OpenSession, needs: readonly Need[], code: (tx: unknown) => T) => T

/** What every table has from its engine. */
export interface Surroundings {
  readonly grant: Grant
  readonly clock: Clock
  /** Tells this instance's worker that a write is adding an effect. */
  readonly expectJob: () => void
}

/** One end of a reference: the table at the other end, and the field that refers. */
export interface Link {
  readonly table: Table
  readonly field: Field
}

/** A resource with the pieces of SQL that all of its queries share. */
export interface Table extends Surroundings {
  readonly model: Model
  /** Every resource's, for the rules that go through a parent. */
  readonly models: Models
  /** Whether a visitor may read any of it. */
  readonly isOpen: boolean
  readonly name: Sql
  /** What every query selects or returns: the record as JSON. */
  readonly json: Sql
  readonly events: Types
  readonly parents: Link[]
  /** The records that are deleted along with this one. */
  readonly dependents: Link[]
  readonly all: ReadonlyMap<string, Table>
}

export const STATE: Column = { name: 'state', kind: 'text' }
export const STATE_DATA: Column = { name: 'stateData', kind: 'json' }

export function tablesOf(catalog: Catalog, surroundings: Surroundings): ReadonlyMap<string, Table> {
  const all = new Map<string, Table>()
  for (const model of catalog.models.values()) {
    all.set(model.name, {
      model,
      models: catalog.models,
      isOpen: isOpen(catalog.models, model),
      name: tableOf(model),
      json: objectOf(membersOf(model)),
      events: typesOf(model),
      parents: [],
      dependents: [],
      all,
      ...surroundings,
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

/** The columns that a whole record is made of, in its order. */
export function membersOf({ queryable, machine }: Model): Column[] {
  return [...queryable.values(), ...(machine ? [STATE_DATA] : [])]
}

export function objectOf(members: readonly Column[]): Sql {
  return jsonObject(members.map((member) => [member, column(member)]))
}

const columns = new WeakMap<object, Sql>()

export function column(field: Pick<Field, 'name'> | Field): Sql {
  const name =
    columns.get(field) ??
    ('inData' in field && field.inData ? stateDataSql(field, field.inData) : identifier(field.name))
  columns.set(field, name)
  return name
}

export function assignments(values: ColumnValues): Assignments {
  return values.map(([field, value]) => [column(field), bind(field, value)])
}
