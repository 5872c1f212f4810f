// Checks what a read asks to see of each record: which of its fields, and what to include with it.
import { limits } from '../limits.ts'
import { Problem, fault, invalid } from '../problem.ts'
import { type MachineAction, type Model, actionsOf } from '../resource/model.ts'
import type { Field } from '../schema/field.ts'
import type { Allowance } from './allowance.ts'
import { type ListPlan, type ListRequest, planList } from './plan.ts'
import type { RecordRelation } from './relations.ts'
import { isPlain } from './where.ts'

export interface View {
  /** Those to give besides the envelope and `state`. Nothing means all. */
  readonly fields: ReadonlySet<string> | undefined
  readonly includes: ReadonlyMap<string, Include> | undefined
  /** The most rows that one record can come to, itself among them. */
  readonly rows: number
}

export type Include =
  | { readonly kind: 'parent'; readonly relation: RecordRelation; readonly view: View }
  | Children
  | { readonly kind: 'user'; readonly field: Field }
  /** Of these, the ones that the rules and the record's state allow. */
  | { readonly kind: 'actions'; readonly actions: readonly MachineAction[] }
  | { readonly kind: 'jobs' }

export interface Children {
  readonly kind: 'children'
  readonly relation: RecordRelation
  readonly plan: ListPlan
  readonly view: View
}

/** As it may arrive from a URL, or from code that was cast. Any list of names may be one text with commas. */
export interface ViewRequest {
  readonly include?: unknown
  readonly fields?: unknown
}

/** For a read of so many `records`. It gives nothing if they are to be whole, and by themselves. */
export function planView(
  model: Model,
  request: ViewRequest | null | undefined,
  allowance: Allowance,
  records: number = 1,
): View | undefined {
  if (isUnset(request?.include) && isUnset(request?.fields)) return undefined
  const view = new Planner(allowance).view(model, request ?? {}, [], 0)
  const included = records * (view.rows - 1)
  if (included > limits.includedRows) {
    const complaint = `may come to at most ${limits.includedRows} included rows, and its limits multiply to ${included}. Lower a \`limit\``
    throw refusal(['include'], complaint)
  }
  return view
}

type Path = readonly string[]

const OPTIONS: Record<Include['kind'], readonly string[]> = {
  children: ['where', 'sort', 'limit', 'fields', 'include'],
  parent: ['fields', 'include'],
  user: [],
  actions: [],
  jobs: [],
}

/** Counts as it goes, so that it stops early in an `include` that is huge or holds itself. */
class Planner {
  readonly #allowance: Allowance
  #includes = 0

  constructor(allowance: Allowance) {
    this.#allowance = allowance
  }

  view(model: Model, request: ViewRequest, path: Path, depth: number): View {
    const fields = planFields(model, request.fields, [...path, 'fields'])
    if (isUnset(request.include)) return { fields, includes: undefined, rows: 1 }
    const includes = new Map<string, Include>()
    let rows = 1
    for (const [name, options] of entriesIn(request.include, [...path, 'include'])) {
      if (depth >= limits.includeDepth) {
        throw refusal(['include'], `may nest at most ${limits.includeDepth} deep`)
      }
      if (++this.#includes > limits.includes) {
        throw refusal(['include'], `may hold at most ${limits.includes} includes in all`)
      }
      const at = [...path, 'include', name]
      const include = this.#include(model, name, options, at, depth + 1)
      checkOptions(options, OPTIONS[include.kind], at)
      includes.set(name, include)
      rows += rowsOf(include)
    }
    return { fields, includes, rows }
  }

  #include(model: Model, name: string, given: unknown, path: Path, depth: number): Include {
    const allowance = this.#allowance
    if (name === '_jobs') return { kind: 'jobs' }
    if (name === '_actions') {
      const isHeld = (action: MachineAction): boolean =>
        allowance.holds(`${model.name}:${action.name}`)
      return { kind: 'actions', actions: actionsOf(model).filter(isHeld) }
    }
    const relation = within(path.slice(0, -1), () => allowance.follow(model, name))
    if (relation.kind === 'user') return relation
    const options = isPlain(given) ? given : {}
    const view = this.view(relation.model, options, path, depth)
    if (relation.kind === 'parent') return { kind: 'parent', relation, view }
    // `planList` checks these two, as it does for any list.
    const { where, limit = limits.defaultChildren } = options as ListRequest
    const sort = namesIn(options.sort, [...path, 'sort'])
    const plan = within(path, () => planList(relation.model, { where, sort, limit }, allowance))
    return { kind: 'children', relation, plan, view }
  }
}

function rowsOf(include: Include): number {
  if (include.kind === 'children') return include.plan.limit * include.view.rows
  return include.kind === 'parent' ? include.view.rows : Number(include.kind === 'user')
}

function planFields(model: Model, given: unknown, path: Path): Set<string> | undefined {
  const names = namesIn(given, path)
  if (!names) return undefined
  const known = [...model.queryable.keys(), ...(model.machine ? ['stateData'] : [])]
  if (names.every((name) => known.includes(name))) return new Set(names)
  throw refusal(path, `must be made of ${known.join(', ')}`)
}

function entriesIn(include: unknown, path: Path): [name: string, options: unknown][] {
  if (typeof include === 'string') return splitNames(include).map((name) => [name, true])
  if (!isPlain(include)) throw refusal(path, 'must be a plain object, with relations for its keys')
  return Object.entries(include).filter(([, options]) => options !== undefined && options !== false)
}

function checkOptions(options: unknown, known: readonly string[], path: Path): void {
  if (options === true) return
  const fits = ([key, value]: [string, unknown]): boolean =>
    value === undefined || known.includes(key)
  if (isPlain(options) && Object.entries(options).every(fits)) return
  throw refusal(path, `must be true${known.length ? `, or an object of ${known.join(', ')}` : ''}`)
}

function namesIn(given: unknown, path: Path): readonly string[] | undefined {
  if (isUnset(given)) return undefined
  if (typeof given === 'string') return splitNames(given)
  if (Array.isArray(given) && given.every((name) => typeof name === 'string')) return given
  throw refusal(path, 'must be a list of names')
}

function splitNames(text: string): string[] {
  return text ? text.split(',').map((name) => name.trim()) : []
}

function isUnset(option: unknown): boolean {
  return option === undefined || option === null
}

function refusal(path: Path, complaint: string): Problem {
  return invalid([fault(path, complaint)])
}

/** Says which include a fault is in, where the check knows only of a list's own parameters. */
function within<T>(path: Path, check: () => T): T {
  try {
    return check()
  } catch (error) {
    if (!(error instanceof Problem) || !error.members.errors) throw error
    const prefix = fault(path, '').pointer
    throw invalid(
      error.members.errors.map(({ pointer, detail }) => ({
        pointer: prefix + pointer,
        detail: `In \`${path.join('/')}\`, ${detail}`,
      })),
    )
  }
}
