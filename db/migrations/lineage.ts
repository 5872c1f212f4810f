// How a resource that stays continues the one that it was. Owners and readers are judged from this.
import type { OwnerKind } from '../../src/access/rule.ts'
import { own } from '../../src/json.ts'
import type { Definition, FieldSnapshot } from './snapshot.ts'

/** The way of some records from an old state to a new one. A resource may have none, before or after. */
export interface Passage {
  readonly from?: string
  readonly to?: string
  /** Whether they arrive with an assignee that they may not have had. */
  readonly isReassigned?: boolean
  /** Whether it is the same state under a new name, so that they do not leave it. */
  readonly isRenamed?: boolean
  /** Whether a backfill or a default writes some of their state data. */
  readonly isFilled?: boolean
  /** Whether only past versions go this way: their state is gone, so they take their record's. */
  readonly isPast?: boolean
}

export interface Lineage {
  /** Its old name. */
  readonly source: string
  readonly before: Definition
  readonly after: Definition
  /** The old name of each field that had one. */
  readonly fieldSources: ReadonlyMap<string, string>
  /** The fields whose values the migration changes. */
  readonly rewritten: readonly string[]
  readonly passages: readonly Passage[]
}

/** By each resource's new name. */
export type Lineages = ReadonlyMap<string, Lineage>

export function ownersOf({ access }: Definition): readonly OwnerKind[] {
  return access?.ownedBy ?? ['user']
}

/** The resource that a field, or each item of a list, refers to. */
export function targetOf(field: FieldSnapshot | undefined): string | undefined {
  return (field?.list ? field.schema.items : field?.schema)?.['x-reference']?.resource
}

export interface Parent {
  readonly name: string
  readonly lineage: Lineage
  /** Whether the field referred to this same resource before. */
  readonly isAsBefore: boolean
}

/** What a field refers to, if that is a resource with records already. */
export function parentIn(all: Lineages, child: Lineage, field: string): Parent | undefined {
  const name = targetOf(own(child.after.fields, field))
  const lineage = name === undefined ? undefined : all.get(name)
  if (name === undefined || !lineage) return undefined
  const was = own(child.before.fields, child.fieldSources.get(field) ?? field)
  return { name, lineage, isAsBefore: targetOf(was) === lineage.source }
}
