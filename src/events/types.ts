import { type Problem, invalidAt } from '../problem.ts'
import { type Model, actionsOf } from '../resource/model.ts'

export type Types = Readonly<Record<'created' | 'updated' | 'deleted', string>> & {
  readonly action: Readonly<Record<string, string>>
}

/** The types of a resource's events: resource → kind → action. */
export function typesOf(model: Model): Types {
  const { name } = model
  const actions = actionsOf(model).map(
    (action) => [action.name, `${name}.action.${action.name}`] as const,
  )
  return {
    created: `${name}.created`,
    updated: `${name}.updated`,
    deleted: `${name}.deleted`,
    action: Object.fromEntries(actions),
  }
}

/** Today's types of a resource's events. */
export function allTypesOf(model: Model): string[] {
  const { action, ...kinds } = typesOf(model)
  return [...Object.values(kinds), ...Object.values(action)]
}

/** Events by how their types start, so that those of an action that is gone are still among them. */
export interface TypeFilter {
  /** For each resource with such events, what their type starts with once a dot is put after it. */
  readonly starts: ReadonlyMap<string, string>
  /** It names no action of today. Only stored events can tell a former one from a mistake. */
  readonly former: boolean
}

export function filterTypes(models: readonly Model[], prefix = ''): TypeFilter {
  // Whole segments first, so that `order` does not bring in `orders`.
  for (const start of [`${prefix}.`, prefix]) {
    const starts = models
      .filter((model) => allTypesOf(model).some((type) => `${type}.`.startsWith(start)))
      .map(({ name }) => [name, start.length > name.length ? start : `${name}.`] as const)
    if (starts.length || !start) return { starts: new Map(starts), former: false }
  }
  const [, resource] = /^([^.]+)\.action(\.\w*)?$/.exec(prefix) ?? []
  const model = models.find(({ name }) => name === resource)
  if (!model) throw unknownType(models[0]?.name)
  return { starts: new Map([[model.name, prefix.replace(/\.?$/, '.')]]), former: true }
}

export function unknownType(resource = 'tasks'): Problem {
  return invalidAt('type', `must be the start of an event's type, such as ${resource}.created`)
}
