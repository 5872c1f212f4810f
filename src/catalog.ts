import { checkAccess, checkRouteAccess } from './access/across.ts'
import { ruledKindOf } from './access/rule.ts'
import { type Need, covers } from './capability.ts'
import type { JsonObject } from './json.ts'
import { checkReachable } from './machine/define.ts'
import { fault, invalid } from './problem.ts'
import { modelOf } from './resource/define.ts'
import { type Model, actionsOf, operationsOf } from './resource/model.ts'
import type { Route, RouteModel } from './route.ts'
import { SetupError } from './setup-error.ts'
import type { Resources } from './resource/record.ts'

/** The resources and routes of one service, checked against each other. */
export interface Catalog {
  readonly models: ReadonlyMap<string, Model>
  readonly routes: readonly RouteModel[]
}

type Intersect<Union> = (Union extends unknown ? (each: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never

/** Everything that the resources and routes declared with `provided`. */
type Provided<All extends Resources, Routes extends readonly Route[]> = Intersect<
  All[number]['~types'] | NonNullable<Routes[number]['~types']> extends infer Types
    ? Types extends { context: infer Context }
      ? unknown extends Context
        ? never
        : Context
      : never
    : never
>

/** `context` is required exactly when something declared a need for it. */
export type ContextOption<All extends Resources, Routes extends readonly Route[] = []> =
  unknown extends Provided<All, Routes>
    ? { readonly context?: object }
    : { readonly context: Provided<All, Routes> }

export function catalogOf(resources: Resources, routes: readonly Route[] = []): Catalog {
  const models = new Map<string, Model>()
  for (const model of resources.map(modelOf)) {
    if (models.has(model.name)) throw new SetupError(`Two resources are named "${model.name}".`)
    checkReachable(model)
    models.set(model.name, model)
  }
  const catalog = { models, routes: routes as readonly RouteModel[] } // Only defineRoute makes one.
  for (const model of models.values()) {
    for (const fields of [model.fields, ...actionsOf(model).map(({ input }) => input)]) {
      for (const { name, reference } of fields.values()) {
        if (!reference || reference.resource === 'users') continue
        modelNamed(catalog, reference.resource, `${model.name}.${name}`)
      }
    }
  }
  for (const [who, need] of needsOf(catalog)) {
    if (typeof need.on !== 'string') continue
    const known = operationsOf(modelNamed(catalog, need.on, who))
    const unknown = need.operations.find((operation) => !known.includes(operation))
    if (unknown) throw new SetupError(`${who} needs ${need.on}:${unknown}, which is not defined.`)
  }
  checkAccess(models)
  for (const route of catalog.routes) checkRouteAccess(models, route)
  return catalog
}

/** Whether a team or the service owns any of the records. */
export function sharesRecords({ models }: Catalog): boolean {
  return [...models.values()].some(ruledKindOf)
}

export function checkContext(catalog: Catalog, context: JsonObject): void {
  for (const [who, need] of needsOf(catalog)) {
    for (const key of typeof need.on === 'string' ? [] : need.on) {
      if (context[key] === undefined)
        throw new SetupError(`${who} needs \`${key}\` in \`context\`.`)
      if (catalog.models.has(key))
        throw new SetupError(`\`context.${key}\` hides a resource. Rename it.`)
    }
  }
}

const BUILT_IN_SCOPES = {
  users: ['read', 'create', 'update', 'delete'],
  teams: ['read', 'create', 'update', 'delete'],
  tokens: ['read', 'create', 'delete'],
  webhooks: ['read', 'create', 'update', 'delete'],
  metrics: ['read'],
}

/** Refuses a scope that could match nothing, since it is almost surely a slip. */
export function checkScopes({ models }: Catalog, scopes: readonly string[]): void {
  const known = [
    ...Array.from(models.values(), (model) => [model.name, operationsOf(model)] as const),
    ...Object.entries(BUILT_IN_SCOPES),
  ].flatMap(([resource, operations]) => operations.map((operation) => `${resource}:${operation}`))
  const index = scopes.findIndex((scope) => !known.some((each) => covers([scope], each)))
  if (index >= 0) {
    const complaint = `must be <resource>:<operation> with known names or *, such as ${known[0]}`
    throw invalid([fault(['scopes', index], complaint)])
  }
}

export function modelNamed({ models }: Catalog, name: string, who: string): Model {
  const model = models.get(name)
  if (!model) throw new SetupError(`${who} refers to "${name}". Add it to \`resources\`.`)
  return model
}

function* needsOf({ models, routes }: Catalog): Generator<[who: string, Need]> {
  for (const model of models.values()) {
    for (const { needs } of [...model.hooks, ...model.effects, ...actionsOf(model)]) {
      for (const need of needs) yield [model.name, need]
    }
  }
  for (const { method, path, needs } of routes) {
    for (const need of needs) yield [`${method} ${path}`, need]
  }
}
