// A `where`, checked, as a tree.
import { limits } from '../limits.ts'
import { invalidAt } from '../problem.ts'
import type { Model } from '../resource/model.ts'
import type { Allowance } from './allowance.ts'
import { type Comparison, planComparison } from './comparison.ts'
import type { RecordRelation } from './relations.ts'
import { conditionsIn, isPlain } from './where.ts'

/** Wherever there is a list of filters, all of them must hold. */
export type Filter =
  | Comparison
  | { readonly operator: '_or'; readonly branches: readonly (readonly Filter[])[] }
  | { readonly operator: '_not'; readonly filters: readonly Filter[] }
  | RelationFilter

/** There is a record at the far end that the caller can read, and that passes. */
export interface RelationFilter {
  readonly operator: '_some'
  readonly relation: RecordRelation
  readonly filters: readonly Filter[]
}

/** Those that hold of every match, and that an index may so be asked. */
export function comparisonsIn(filters: readonly Filter[]): Comparison[] {
  return filters.filter((filter) => 'field' in filter)
}

export function planFilters(
  model: Model,
  where: unknown,
  allowance: Allowance,
  inUrl: readonly Comparison[],
): readonly Filter[] {
  const planner = new Planner(allowance)
  planner.count(inUrl.length)
  // No `where` may be any falsy value, as from `isFiltered && { … }`.
  return where ? [...inUrl, ...planner.all(model, where, 'where', 0)] : inUrl
}

const FAR_ENDS = new Map([
  ['_is', 'parent'],
  ['_some', 'children'],
  ['_none', 'children'],
])

const ADVICE = {
  parent: 'is a parent. Use _is',
  children: 'are children. Use _some or _none',
  user: 'holds a user, who can be compared only by id',
}

/** Counts as it goes, so that it stops early in a `where` that is huge or holds itself. */
class Planner {
  readonly #allowance: Allowance
  #filters = 0

  constructor(allowance: Allowance) {
    this.#allowance = allowance
  }

  count(more: number = 1): void {
    if ((this.#filters += more) > limits.filters) {
      throw invalidAt('where', `may hold at most ${limits.filters} filters`)
    }
  }

  all(model: Model, where: unknown, label: string, depth: number): Filter[] {
    // Any other value has no keys to read. Taken for no conditions, it would select every record.
    if (!isPlain(where)) throw invalidAt(label, 'must be a plain object, with fields for its keys')
    if (depth > limits.filterDepth) {
      throw invalidAt('where', `may nest at most ${limits.filterDepth} deep`)
    }
    const filters = Object.entries(where).flatMap(([key, given]) =>
      given === undefined ? [] : this.#entry(model, key, given, depth + 1),
    )
    if (depth && !filters.length) this.count()
    return filters
  }

  #entry(model: Model, key: string, given: unknown, depth: number): Filter[] {
    if (key === '_not') return [{ operator: key, filters: this.all(model, given, key, depth) }]
    if (key === '_or' || key === '_and') {
      if (!Array.isArray(given)) throw invalidAt(key, 'must be a list')
      const branches = Array.from(given, (each, at) => this.all(model, each, `${key}.${at}`, depth))
      if (key === '_and') return branches.flat()
      if (!branches.length) this.count()
      return [{ operator: key, branches }]
    }
    return conditionsIn({ [key]: given }).map(([name, operator, operand]) => {
      if (FAR_ENDS.has(operator)) return this.#related(model, name, operator, operand, depth)
      this.count()
      return planComparison(model, [name, operator], operand)
    })
  }

  #related(model: Model, name: string, operator: string, where: unknown, depth: number): Filter {
    const relation = this.#allowance.follow(model, name)
    if (relation.kind === 'user' || relation.kind !== FAR_ENDS.get(operator)) {
      throw invalidAt(name, ADVICE[relation.kind])
    }
    this.#allowance.countRelationFilter()
    const filters = this.all(relation.model, where, `${name}.${operator}`, depth)
    const some = { operator: '_some', relation, filters } as const
    return operator === '_none' ? { operator: '_not', filters: [some] } : some
  }
}
