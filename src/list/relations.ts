// Where a read can go from a record: up a reference, or down those that lead to it.
import { type Models, parentOf } from '../access/across.ts'
import { type Model, readableFields } from '../resource/model.ts'
import type { Field } from '../schema/field.ts'

/** `field` is the one that refers, and `model` is at the far end. */
export interface RecordRelation {
  readonly kind: 'parent' | 'children'
  readonly field: Field
  readonly model: Model
}

export type Relation = RecordRelation | { readonly kind: 'user'; readonly field: Field }

const known = new WeakMap<Models, Map<Model, ReadonlyMap<string, Relation>>>()

/** A parent or a user goes by its field. Children go by `lines.orderId`, and by `lines` if that is enough. */
export function relationsOf(models: Models, model: Model): ReadonlyMap<string, Relation> {
  const byModel = known.get(models) ?? new Map<Model, ReadonlyMap<string, Relation>>()
  const relations = byModel.get(model) ?? new Map(workOut(models, model))
  known.set(models, byModel.set(model, relations))
  return relations
}

/** A write-only reference leads nowhere, since its far end would give it away. */
function* workOut(models: Models, model: Model): Generator<[string, Relation]> {
  for (const field of readableFields(model)) {
    const parent = parentOf(models, field)
    if (parent) yield [field.name, { kind: 'parent', field, model: parent }]
    else if (field.holdsUsers) yield [field.name, { kind: 'user', field }]
  }
  for (const child of models.values()) {
    const { name } = child
    const fields = readableFields(child).filter((field) => parentOf(models, field) === model)
    const isEnough = fields.length === 1 && !model.fields.has(name) && !model.queryable.has(name)
    for (const field of fields) {
      const relation = { kind: 'children', field, model: child } as const
      if (isEnough) yield [name, relation]
      yield [`${name}.${field.name}`, relation]
    }
  }
}
