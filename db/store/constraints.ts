import { parentOf } from '../../src/access/across.ts'
import { ruledKindOf } from '../../src/access/rule.ts'
import type { Catalog } from '../../src/catalog.ts'
import { Problem, fault } from '../../src/problem.ts'
import type { Key, KeyPart, Model } from '../../src/resource/model.ts'
import type { Constraints } from '../connection/failures.ts'
import { ASSIGNEE, objectName } from '../schema/names.ts'

const teamDeleted = (): Problem => new Problem('not_found', 'That team has been deleted.')

/** What each constraint means to a caller. None says more than the caller's own records would. */
export function constraintsOf(catalog: Catalog): Constraints {
  const constraints = new Map<string, (deleting: boolean) => Problem>([
    [
      'users.name.unique',
      () => new Problem('already_exists', 'That name is taken. Choose another.'),
    ],
    ['tokens.parent.ref', () => new Problem('unauthenticated', 'Your token has been revoked.')],
    ['tokens.team.ref', teamDeleted],
    ['teams.deleted', teamDeleted],
    ['users.erased', () => new Problem('unauthenticated', 'This user has been erased.')],
  ])
  for (const model of catalog.models.values()) {
    for (const key of model.unique) {
      constraints.set(objectName(model, 'unique', key), () => alreadyExists(model, key))
    }
    for (const field of model.fields.values()) {
      if (!field.reference) continue
      const parent = parentOf(catalog.models, field)
      constraints.set(objectName(model, 'ref', [field]), (deleting) =>
        deleting
          ? stillReferenced(model, field.name, parent)
          : unknownReference(field.name, parent),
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

export function alreadyExists(model: Model, key: Key): Problem {
  const qualified = (text: string, { ignoreCase }: KeyPart): string =>
    ignoreCase ? `${text} (ignoring case)` : text
  const names = key.map((part) => qualified(part.name, part))
  const detail = `One of ${whose(model)} ${model.name} already has this ${names.join(' and ')}. Update that one, or use another.`
  const errors = key.map((part) => fault([part.name], qualified('must be unique', part)))
  return new Problem('already_exists', detail, { errors })
}

function stillReferenced(model: Model, field: string, parent = model): Problem {
  const detail = `Some of ${whose(parent)} ${model.name} refer to it by ${field}. Delete or change them first.`
  return new Problem('still_referenced', detail)
}

/** Without a `parent`, it refers to a user. */
export function unknownReference(field: string, parent: Model | undefined): Problem {
  const records = parent ? `${whose(parent)} ${parent.name}` : 'the users'
  const readable = parent && ruledKindOf(parent) ? ' that you can read' : ''
  const error = fault([field], `must be the id of one of ${records}${readable}`)
  return new Problem('unknown_reference', error.detail, { errors: [error] })
}

function whose(model: Model): string {
  return ruledKindOf(model) ? 'the' : 'your'
}
