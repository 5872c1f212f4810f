import { invalidAt } from '../problem.ts'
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

/** The resources with events under `prefix`, and those events' types. */
export function typesUnder(models: Iterable<Model>, prefix = ''): Map<Model, string[]> {
  const all = Array.from(models, (model) => {
    const { action, ...kinds } = typesOf(model)
    return [model, [...Object.values(kinds), ...Object.values(action)]] as const
  })
  const matching = (test: (type: string) => boolean): [Model, string[]][] =>
    all
      .map(([model, types]): [Model, string[]] => [model, types.filter(test)])
      .filter(([, types]) => types.length)
  // Whole segments first, so that `order` does not bring in `orders`.
  const whole = matching((type) => `${type}.`.startsWith(`${prefix}.`))
  const found = whole.length ? whole : matching((type) => type.startsWith(prefix))
  if (prefix && !found.length)
    throw invalidAt('type', `must be the start of an event's type, such as ${all[0]?.[1][0]}`)
  return new Map(found)
}
