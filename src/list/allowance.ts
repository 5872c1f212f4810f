import type { Models } from '../access/across.ts'
import { invalidAt } from '../problem.ts'
import type { Model } from '../resource/model.ts'
import { type Relation, relationsOf } from './relations.ts'

/** Where one read may go through relations, and where it went. */
export class Allowance {
  readonly models: Models
  /** The names of the resources at the far ends. */
  readonly reached = new Set<string>()
  readonly #requireReading: ((resource: string) => void) | undefined

  /** `requireReading` throws for a resource, or for `users`, that the reader was not granted. */
  constructor(models: Models, requireReading?: (resource: string) => void) {
    this.models = models
    this.#requireReading = requireReading
  }

  /** `label` names the parameter in a refusal. */
  follow(model: Model, name: string, label: string = name): Relation {
    const relations = relationsOf(this.models, model)
    const relation = relations.get(name)
    if (!relation) {
      const names = [...relations].filter(
        ([, each], at, all) => each !== all[at - 1]?.[1], // The shorter of two names for the same.
      )
      const advice = names.length ? `Use ${names.map(([each]) => each).join(', ')}` : 'It has none'
      throw invalidAt(label, `is not a relation of ${model.name}. ${advice}`)
    }
    this.#requireReading?.(relation.kind === 'user' ? 'users' : relation.model.name)
    if (relation.kind !== 'user') this.reached.add(relation.model.name)
    return relation
  }
}
