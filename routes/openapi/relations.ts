// What the document says of the relations that an `include` or a `where` can follow.
import type { Catalog } from '../../src/catalog.ts'
import { type Relation, relationsOf } from '../../src/list/relations.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Contract } from '../endpoint.ts'

const KINDS: Record<Relation['kind'], string> = {
  parent: 'Parents',
  children: 'Children',
  user: 'Users',
}

export function relationsInWords({ models }: Catalog, { reads, filtersOn }: Contract): string {
  const model = reads ?? filtersOn
  if (!model) return ''
  const relations = [...relationsOf(models, model)].filter(
    ([, relation], at, all) =>
      // Of two names for the same, the shorter. No filter goes through a user.
      relation !== all[at - 1]?.[1] && (reads || relation.kind !== 'user'),
  )
  const sentences = Object.entries(KINDS).flatMap(([kind, title]) => {
    const names = relations.filter(([, each]) => each.kind === kind).map(([name]) => `\`${name}\``)
    return names.length ? `${title}: ${names.join(', ')}.` : []
  })
  if (!sentences.length) return ''
  return `${sentences.join(' ')} Following one needs the \`read\` scope of what it leads to.`
}

/** Every resource that the endpoint can come to, by any number of relations. */
export function relatedTo({ models }: Catalog, { reads, filtersOn }: Contract): Model[] {
  const start = reads ?? filtersOn
  const reached = new Set(start && [start])
  for (const model of reached) {
    for (const relation of relationsOf(models, model).values()) {
      if (relation.kind !== 'user') reached.add(relation.model)
    }
  }
  return [...reached]
}
