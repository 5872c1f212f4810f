import { isDeepStrictEqual } from 'node:util'
import { own } from '../../src/json.ts'
import type { JsonSchema } from '../../src/schema/json-schema.ts'

/** Whether every value that fitted `before` surely fits `after`. In doubt, it says no. */
export function widens(before: JsonSchema, after: JsonSchema): boolean {
  if (before.anyOf) return before.anyOf.every((member) => widens(member, after))
  if (after.anyOf) return after.anyOf.some((member) => widens(before, member))
  return Object.keys(after).every((keyword) => keeps(before, after, keyword))
}

function keeps(before: JsonSchema, after: JsonSchema, keyword: string): boolean {
  const [was, is] = [before[keyword], after[keyword]]
  if (keyword === 'default' || keyword.startsWith('x-')) return true
  if (/^(min|exclusiveMin)/.test(keyword)) return Number(is) <= Number(was)
  if (/^(max|exclusiveMax)/.test(keyword)) return Number(is) >= Number(was)
  switch (keyword) {
    case 'type':
      return was === is || (was === 'integer' && is === 'number')
    case 'enum':
      return before.enum?.every((choice) => after.enum?.includes(choice)) ?? false
    case 'items':
      return widens(before.items ?? {}, after.items ?? {})
    case 'required':
      return (after.required ?? []).every((name) => before.required?.includes(name))
    case 'properties':
    case 'additionalProperties':
      return keepsMembers(before, after)
    default:
      return isDeepStrictEqual(was, is)
  }
}

function keepsMembers(before: JsonSchema, after: JsonSchema): boolean {
  const member = (
    { properties = {}, additionalProperties: others = true }: JsonSchema,
    name: string,
  ): JsonSchema | false => own(properties, name) ?? (others === true ? {} : others)
  // The empty name stands for every key that neither schema lists.
  return ['', ...Object.keys({ ...before.properties, ...after.properties })].every((name) => {
    const [was, is] = [member(before, name), member(after, name)]
    return was === false || (is !== false && widens(was, is))
  })
}
