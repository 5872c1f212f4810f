// The ways in which a rule lets a caller read some of an owner's records. Each has an index.
import { SERVICE_ID } from '../../src/access/principals.ts'
import { ruleOf } from '../../src/access/rule.ts'
import type { Owner } from '../../src/access/standing.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Field } from '../../src/schema/field.ts'
import {
  type Test,
  type Vantage,
  any,
  branchesOf,
  inGroups,
  rowsReferredTo,
} from '../access/predicate.ts'
import { ASSIGNEE } from '../schema/names.ts'
import { type Sql, identifier, literal, sql } from '../sql/sql.ts'

/** A column whose index goes on in the order of creation, and what else must hold of its rows. */
export interface Key {
  readonly key: Sql
  readonly also: Test
}

export type Way =
  /** The rows that have one of a few known values. */
  | (Key & { readonly by: 'value'; readonly values: readonly Sql[] })
  /** Those that refer to a parent which can be read. */
  | (Key & { readonly by: 'parent'; readonly field: Field; readonly parents: Readable })
  /** Those whose list of users holds the caller. */
  | { readonly by: 'list'; readonly field: Field }

export interface Readable {
  readonly model: Model
  readonly owner: Owner
  /** All the ways, as one condition. */
  readonly test: Test
  /** Nothing if the caller reads them all. */
  readonly ways: readonly Way[] | undefined
}

/** `vantage` must know the caller's titles. */
export function readableBy(vantage: Vantage, model: Model, owner: Owner): Readable {
  const rows = { model, owner: owner.kind }
  const rule = ruleOf(model, owner.kind, 'read')
  const tests = branchesOf(vantage, rows, rule, 'read')
  const test = any(tests)
  if (test === true) return { model, owner, test, ways: undefined }

  const byTitle = new Set<string>()
  const ways = inGroups(rule).flatMap(
    ({ grants: [grant], states, when: also }, index): Way | [] => {
      if (!tests[index]) return []
      if (grant.kind === 'assignee') return asAssignee(vantage, also)
      if (!('field' in grant)) {
        for (const state of states ?? []) byTitle.add(state)
        return []
      }
      const { field } = grant
      const key = identifier(field.name)
      if (grant.kind === 'field') {
        return field.list
          ? { by: 'list', field }
          : { by: 'value', key, also, values: [vantage.user] }
      }
      const parent = rowsReferredTo(vantage.models, rows, field)
      const id = parent.owner === 'service' ? SERVICE_ID : owner.id
      const parents = readableBy(vantage, parent.model, { kind: parent.owner, id })
      return { by: 'parent', key, also, field, parents }
    },
  )
  const values = [...byTitle].map(literal)
  if (values.length) ways.push({ by: 'value', key: sql`state`, also: true, values })
  return { model, owner, test, ways }
}

export function asAssignee({ user }: Vantage, also: Test): Way {
  return { by: 'value', key: identifier(ASSIGNEE), values: [user], also }
}
