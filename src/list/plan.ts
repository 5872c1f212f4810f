// Checks a request for a list, whether it came as options or as a query string.
import { hasAssignees } from '../access/rule.ts'
import { UNSTORABLE_TEXT, isStorableText } from '../json.ts'
import { limits } from '../limits.ts'
import { invalidAt } from '../problem.ts'
import type { Model } from '../resource/model.ts'
import { Allowance } from './allowance.ts'
import { type Comparison, operandOf } from './comparison.ts'
import { type Anchor, type SortKey, decodeCursor, sortOfWalk } from './cursor.ts'
import { choicesOf, isSortable, queryableField, queryableFields } from './fields.ts'
import { type Filter, planFilters } from './filters.ts'
import { type Search, parseSearch } from './search.ts'

export interface ListPlan {
  /** All must hold. */
  readonly filters: readonly Filter[]
  readonly search: Search | undefined
  readonly assigned: boolean
  /** Always ends in `id`, so that no two records tie. */
  readonly sort: readonly SortKey[]
  readonly limit: number
  readonly offset: number
  readonly after: readonly Anchor[] | undefined
  readonly count: boolean
}

/** `ListOptions`, as it may arrive from code that was cast or never compiled. */
export interface ListRequest {
  readonly where?: Readonly<Record<string, unknown>>
  readonly q?: string
  readonly assigned?: boolean
  readonly sort?: readonly string[]
  readonly limit?: number
  readonly offset?: number
  readonly cursor?: string | null
  readonly count?: boolean
}

/** Without an `allowance`, it follows no relation. `inUrl` are filters besides those of `where`. */
export function planList(
  model: Model,
  request: ListRequest = {},
  allowance: Allowance = new Allowance(new Map()),
  inUrl: readonly Comparison[] = [],
): ListPlan {
  const {
    limit = limits.defaultPage,
    offset = 0,
    cursor,
    assigned = false,
    count = false,
  } = request
  checkLimit(limit)
  if (!Number.isInteger(offset) || offset < 0 || offset > limits.offset) {
    throw invalidAt(
      'offset',
      `must be a whole number from 0 to ${limits.offset}. Past that, use cursor`,
    )
  }
  const filters = planFilters(model, request.where, allowance, inUrl)
  if (assigned && !hasAssignees(model)) {
    throw invalidAt('assigned', `does not apply, as ${model.name} have no assignees`)
  }
  const { q = '' } = request
  if (!isStorableText(q)) throw invalidAt('q', UNSTORABLE_TEXT)
  const search = parseSearch(q)
  if (search && !model.searchable.length)
    throw invalidAt('q', `does not apply, as ${model.name} have no searchable fields`)
  const asked = planSort(model, request.sort?.length ? request.sort : ['-created'])
  // Anything else that was passed over would bring the first page again, and so a walk without end.
  const hasCursor = cursor === '' || !!cursor
  if (hasCursor && offset)
    throw invalidAt('offset', 'cannot go with a cursor, which says where to go on')
  const sort = hasCursor ? sortOfWalk(cursor, asked) : asked
  const after = hasCursor ? decodeCursor(cursor, sort) : undefined
  return { filters, search, assigned, sort, limit, offset, after, count }
}

export function checkLimit(limit: number, most: number = limits.page): void {
  if (!Number.isInteger(limit) || limit < 1 || limit > most) {
    throw invalidAt('limit', `must be a whole number from 1 to ${most}`)
  }
}

function planSort(model: Model, names: readonly string[]): SortKey[] {
  if (names.length > limits.sortKeys)
    throw invalidAt('sort', `takes at most ${limits.sortKeys} keys`)
  const tieBreaker = names.at(-1)?.startsWith('-') ? '-id' : 'id'
  const keys = [...names, tieBreaker].map((name): SortKey => {
    const field = queryableField(model, name.replace(/^-/, ''))
    if (field && isSortable(field)) {
      return {
        field,
        descending: name.startsWith('-'),
        operand: operandOf(field),
        choices: choicesOf(field),
      }
    }
    const sortable = queryableFields(model)
      .filter(isSortable)
      .map((known) => known.name)
    throw invalidAt('sort', `must be made of ${sortable.join(', ')}, each with - for descending`)
  })
  return keys.slice(0, keys.findIndex(({ field }) => field.name === 'id') + 1)
}
