// What the rules come to once all the resources are known, and what cannot work between them.
import type { Need } from '../capability.ts'
import { type Model, actionsOf, operationsOf } from '../resource/model.ts'
import type { RouteModel } from '../route.ts'
import type { Field } from '../schema/field.ts'
import { SetupError } from '../setup-error.ts'
import { ADMIN_ROLE } from './roles.ts'
import {
  type OwnerKind,
  type Rule,
  exceptionsOf,
  isOnlyForTheService,
  ruleOf,
  ruledKindOf,
} from './rule.ts'

export type Models = ReadonlyMap<string, Model>

/** The resource that a reference points at. Nothing for a user. */
export function parentOf(models: Models, { reference }: Field): Model | undefined {
  return reference && models.get(reference.resource)
}

/** Whose a record of `other` is, when it is reached from a record of `owner`. */
export function kindReached(other: Model, owner: OwnerKind): OwnerKind | undefined {
  return [owner, 'service' as const].find((kind) => other.access.ownedBy.includes(kind))
}

/** Whether a user's or a team's record refers to one of the service's. */
export function crossesOwners(model: Model, parent: Model | undefined): boolean {
  return (
    parent !== undefined && ruledKindOf(parent) === 'service' && ruledKindOf(model) !== 'service'
  )
}

/** Whether a visitor may read any of its records. */
export function isOpen(models: Models, model: Model): boolean {
  return openingsOf(models, model).length > 0
}

/** The grants by which a visitor may come to read a record. */
export function openingsOf(models: Models, model: Model): Rule {
  const kind = ruledKindOf(model)
  return (kind ? ruleOf(model, kind, 'read') : []).filter((grant) => {
    if (grant.kind !== 'through') return grant.kind === 'anyone'
    const parent = parentOf(models, grant.field)
    return parent !== undefined && ruledKindOf(parent) === kind && isOpen(models, parent)
  })
}

/** The roles that can be given: those that a rule names, and those defined along with them. */
export function rolesOf(models: Models): string[] {
  const named = [...models.values()].flatMap(grantsOf)
  const roles = named.flatMap((grant) => (grant.kind === 'role' ? grant.among : []))
  return [...new Set([ADMIN_ROLE, ...roles])]
}

/** Every grant that bears on a team's or the service's records of this resource. */
export function grantsOf(model: Model): Rule {
  const kind = ruledKindOf(model)
  if (!kind) return []
  return operationsOf(model).flatMap((operation) => [
    ...ruleOf(model, kind, operation),
    ...exceptionsOf(model, kind, operation),
  ])
}

export function checkAccess(models: Models): void {
  for (const model of models.values()) {
    const actions = actionsOf(model)
    for (const fields of [model.fields, ...actions.map(({ input }) => input)]) {
      for (const field of fields.values()) {
        refuseOutOfReach(model, parentOf(models, field), `${model.name}.${field.name} refers to`)
      }
    }
    const needs: Need[] = [...model.hooks, ...model.effects, ...actions].flatMap(
      (each) => each.needs,
    )
    for (const { on } of needs) {
      const needed = typeof on === 'string' ? models.get(on) : undefined
      refuseOutOfReach(model, needed, `A hook, guard or effect of ${model.name} needs`)
    }
    refuseCircle(models, [model])
  }
}

/** A route holds its caller's authority, so it can need only what a caller may be allowed. */
export function checkRouteAccess(models: Models, route: RouteModel): void {
  for (const { on, operations } of route.needs) {
    const model = typeof on === 'string' ? models.get(on) : undefined
    if (!model) continue
    const where = `${route.method} ${route.path}`
    if (route.isOpen && !isOpen(models, model)) {
      throw new SetupError(`${where} is open to anyone, but needs ${model.name}, of which none is.`)
    }
    const reserved = actionsOf(model).find(
      (action) => operations.includes(action.name) && isOnlyForTheService(action),
    )
    if (reserved) {
      throw new SetupError(
        `${where} needs ${model.name}:${reserved.name}, which only the service takes. Take it in a hook.`,
      )
    }
  }
}

const OWNERS = { user: "a user's", team: "a team's", service: "the service's" }

function refuseOutOfReach(model: Model, other: Model | undefined, subject: string): void {
  const owner = other && model.access.ownedBy.find((kind) => !kindReached(other, kind))
  if (!other || !owner) return
  throw new SetupError(
    `${subject} ${other.name}, which are ${other.access.ownedBy.map((kind) => OWNERS[kind]).join(' or ')}. ` +
      `From ${OWNERS[owner]} record, only the same owner's and the service's are in reach. Give both the same \`ownedBy\`.`,
  )
}

function refuseCircle(models: Models, path: readonly [Model, ...Model[]]): void {
  const parents = grantsOf(path[0]).map((grant) =>
    grant.kind === 'through' ? parentOf(models, grant.field) : undefined,
  )
  for (const parent of new Set(parents)) {
    if (!parent) continue
    if (path.includes(parent)) {
      const circle = [parent, ...path.slice(0, path.indexOf(parent) + 1)].toReversed()
      throw new SetupError(
        `\`through\` goes in a circle: ${circle.map(({ name }) => name).join(' → ')}. Give one of them a rule of its own.`,
      )
    }
    refuseCircle(models, [parent, ...path])
  }
}
