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
  inStates,
  rowsReferredTo,
} from '../access/predicate.ts'
import { ASSIGNEE } from '../schema/names.ts'
import { type Sql, identifier, literal, sql } from '../sql/sql.ts'

export type Way =
  /** The rows that have one of a few known values. */
  | { readonly by: 'value'; readonly column: Sql; readonly values: Sql[]; readonly also: Test }
  /** Those that refer to a parent which can be read. */
  | {
      readonly by: 'parent'
      readonly field: Field
      readonly parents: Readable
      readonly also: Test
    }
  /** Those whose list of users holds the caller. */
  | {
      readonly by: 'list'
      readonly field: Field
      readonly states: readonly string[] | undefined
      readonly test: Test
    }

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

  const ways: Way[] = []
  const byTitle = new Set<string>()
  for (const [index, { grants, states }] of inGroups(rule).entries()) {
    const admits = tests[index]
    if (!admits) continue
    const [grant] = grants
    const also = !states || inStates(states)
    if (grant.kind === 'assignee') ways.push(asAssignee(vantage, also))
    else if (!('field' in grant)) states?.forEach((state) => byTitle.add(state))
    else if (grant.kind === 'through') {
      const parent = rowsReferredTo(vantage.models, rows, grant.field)
      const id = parent.owner === 'service' ? SERVICE_ID : owner.id
      const parents = readableBy(vantage, parent.model, { kind: parent.owner, id })
      ways.push({ by: 'parent', field: grant.field, parents, also })
    } else if (grant.field.list) ways.push({ by: 'list', field: grant.field, states, test: admits })
    else
      ways.push({ by: 'value', column: identifier(grant.field.name), values: [vantage.user], also })
  }
  const values = [...byTitle].map(literal)
  if (values.length) ways.push({ by: 'value', column: sql`state`, values, also: true })
  return { model, owner, test, ways }
}

export function asAssignee({ user }: Vantage, also: Test): Way {
  return { by: 'value', column: identifier(ASSIGNEE), values: [user], also }
}
