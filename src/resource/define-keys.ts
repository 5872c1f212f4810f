// A definition's `unique` and `indexes`, checked.
import { isObject, toList } from '../json.ts'
import { IN_DATA, isSortable, queryableField } from '../list/fields.ts'
import type { Field } from '../schema/field.ts'
import { SetupError } from '../setup-error.ts'
import type { Key, KeyPart, Model } from './model.ts'

type Keyed = Pick<Model, 'name' | 'fields' | 'machine'>

export function describeUnique(entries: readonly unknown[] = [], model: Keyed): Key[] {
  const keys = entries.map((entry) => describeKey(entry, 'ignoreCase', model))
  // A look-up and an upsert name a key by its fields alone.
  const fieldsOf = (key: Key): string[] => key.map(({ name }) => name).sort()
  for (const key of keys.filter((parts) => parts.some(({ ignoreCase }) => ignoreCase))) {
    if (keys.some((other) => other !== key && fieldsOf(other).join() === fieldsOf(key).join())) {
      throw new SetupError(
        `${model.name} has two unique keys on ${fieldsOf(key).join(' and ')}. Keep the one that ignores case.`,
      )
    }
  }
  return keys
}

export function describeIndexes(entries: readonly unknown[] = [], model: Keyed): Key[] {
  return entries.map((entry) => describeKey(entry, 'sorted', model))
}

/** Each of the two lists takes one of these around a name. */
type Marker = 'ignoreCase' | 'sorted'

function describeKey(entry: unknown, marker: Marker, model: Keyed): Key {
  const key = toList(entry).map((given) => describePart(given, marker, model))
  if (!key.length) throw new SetupError(`${model.name}: a key or index must name a field.`)
  for (const part of key.filter((each) => each[marker])) {
    if (key.some((other) => other !== part && other.name === part.name)) {
      refuse(model, part.name, 'is twice in one key or index')
    }
    if (part.sorted && part !== key.at(-1)) {
      refuse(model, part.name, 'is sorted, so it must be the last part of its index')
    }
  }
  return key
}

function describePart(given: unknown, marker: Marker, model: Keyed): KeyPart {
  const name = isObject(given) && Object.keys(given).length === 1 ? given[marker] : given
  if (typeof name !== 'string') {
    throw new SetupError(
      `${model.name}: a part of ${marker === 'sorted' ? 'an index' : 'a unique key'} is a field's name or { ${marker}: name }, and not ${JSON.stringify(given)}.`,
    )
  }
  if (marker === 'ignoreCase' && name.startsWith(IN_DATA)) {
    refuse(model, name, 'is state data, which cannot be in a unique key. Make it a field')
  }
  const field = fieldNamed(name, model)
  if (name === given) return field
  if (field.kind !== 'text') {
    refuse(model, name, `is not plain text, so ${marker} does not apply. Give its name alone`)
  }
  if (marker === 'sorted' && field.writeOnly)
    refuse(model, name, 'is writeOnly, so nothing sorts by it')
  return { ...field, [marker]: true }
}

function fieldNamed(name: string, model: Keyed): Field {
  const refusal = (complaint: string): never =>
    refuse(model, name, `${complaint}, so it cannot be in a key or index`)
  let field: Field | undefined
  try {
    field = queryableField({ ...model, queryable: model.fields }, name)
  } catch {
    refusal('holds different kinds of value in different states')
  }
  if (!field) return refusal(name.startsWith(IN_DATA) ? "is in no state's data" : 'is not a field')
  return isSortable(field) ? field : refusal('is a list or an object')
}

function refuse({ name }: Keyed, field: string, complaint: string): never {
  throw new SetupError(`${name}.${field} ${complaint}.`)
}
