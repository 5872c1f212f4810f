import type { Catalog } from '../../src/catalog.ts'
import { Problem, fault } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Constraints } from '../connection/failures.ts'
import { ASSIGNEE, objectName } from '../schema/names.ts'

/** What each constraint means to a caller. None says more than the caller's own records would. */
export function constraintsOf(catalog: Catalog): Constraints {
  const constraints = new Map<string, (deleting: boolean) => Problem>([
    [
      'users.name.unique',
      () => new Problem('already_exists', 'That name is taken. Choose another.'),
    ],
    ['tokens.parent.ref', () => new Problem('unauthenticated', 'Your token has been revoked.')],
  ])
  for (const model of catalog.models.values()) {
    for (const key of model.unique) {
      const names = key.map(({ name }) => name)
      constraints.set(objectName(model, 'unique', key), () => alreadyExists(model, names))
    }
    for (const { name, reference } of model.fields.values()) {
      if (!reference) continue
      constraints.set(objectName(model, 'ref', [{ name }]), (deleting) =>
        deleting ? stillReferenced(model, name) : unknownReference(name, reference.resource),
      )
    }
    constraints.set(
      objectName(model, 'ref', [{ name: ASSIGNEE }]),
      () =>
        new Problem('unknown_reference', 'The assignee is not a user. Look their id up by name.'),
    )
  }
  return constraints
}

function alreadyExists(model: Model, names: readonly string[]): Problem {
  const detail = `One of your ${model.name} already has this ${names.join(' and ')}. Update that one, or use another.`
  const errors = names.map((name) => fault([name], 'must be unique'))
  return new Problem('already_exists', detail, { errors })
}

function stillReferenced(model: Model, field: string): Problem {
  const detail = `Some of your ${model.name} refer to it by ${field}. Delete or change them first.`
  return new Problem('still_referenced', detail)
}

export function unknownReference(field: string, resource: string): Problem {
  const error = fault(
    [field],
    `must be the id of one of ${resource === 'users' ? 'the' : 'your'} ${resource}`,
  )
  return new Problem('unknown_reference', error.detail, { errors: [error] })
}
