import type { Model } from '../src/resource/model.ts'
import { SERVER_FIELDS } from '../src/resource/names.ts'
import type { Field } from '../src/schema/field.ts'

/** Makes `savedAt`, `saved_at` and `Saved At` one name. */
export function looseName(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, '')
}

/** Finds the member of a record that a column or key stands for. */
export function memberFinder(model: Model): (name: string) => string | undefined {
  const members = new Set([...SERVER_FIELDS, ...model.fields.keys()])
  const loosely = new Map(Array.from(members, (member) => [looseName(member), member]))
  return (name) => (members.has(name) ? name : loosely.get(looseName(name)))
}

export function writableField(model: Model, name: string): Field | undefined {
  const field = model.fields.get(name)
  return field?.serverSet ? undefined : field
}

export function writableFields({ fields }: Model): Field[] {
  return [...fields.values()].filter((field) => !field.serverSet)
}
