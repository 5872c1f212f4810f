import type { Models } from '../access/across.ts'
import { covers } from '../capability.ts'
import { limits } from '../limits.ts'
import { invalidAt } from '../problem.ts'
import type { Model } from '../resource/model.ts'
import { type Relation, relationsOf } from './relations.ts'

/** What a token or a `needs` gives its holder. */
export interface Granted {
  readonly scopes: readonly string[]
  /** Throws for a resource, or for `users`, that no relation may lead to. */
  readonly requireReading: (resource: string) => void
}

/** Where one read may go through relations, and where it went. */
export class Allowance {
  readonly models: Models
  /** The names of the resources at the far ends. */
  readonly reached = new Set<string>()
  readonly #granted: Granted | undefined
  #relationFilters = 0

  /** Without `granted`, everything is. */
  constructor(models: Models, granted?: Granted) {
    this.models = models
    this.#granted = granted
  }

  holds(scope: string): boolean {
    return !this.#granted || covers(this.#granted.scopes, scope)
  }

  follow(model: Model, name: string): Relation {
    const relations = relationsOf(this.models, model)
    const relation = relations.get(name)
    if (!relation) {
      const names = [...relations].filter(
        ([, each], at, all) => each !== all[at - 1]?.[1], // The shorter of two names for the same.
      )
      const advice = names.length ? `Use ${names.map(([each]) => each).join(', ')}` : 'It has none'
      throw invalidAt(name, `is not a relation of ${model.name}. ${advice}`)
    }
    this.#granted?.requireReading(relation.kind === 'user' ? 'users' : relation.model.name)
    if (relation.kind !== 'user') this.reached.add(relation.model.name)
    return relation
  }

  /** A read is one statement with all that it includes, and each of these costs its planner memory. */
  countRelationFilter(): void {
    if (++this.#relationFilters > limits.relationFilters) {
      throw invalidAt(
        'where',
        `may go through at most ${limits.relationFilters} relations, counting every \`where\` of the read`,
      )
    }
  }
}
