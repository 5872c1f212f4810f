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
    case 'patternProperties':
    case 'additionalProperties':
      return keepsMembers(before, after)
    default:
      return isDeepStrictEqual(was, is)
  }
}

function keepsMembers(before: JsonSchema, after: JsonSchema): boolean {
  const [was, is] = [before.patternProperties ?? {}, after.patternProperties ?? {}]
  const named = Object.keys({ ...before.properties, ...after.properties })
  return (
    named.every((name) => keepsAll(rulesFor(before, name), rulesFor(after, name))) &&
    // Two patterns cannot be compared, so a key that met one may meet any other, or none.
    Object.entries(was).every(([pattern, member]) =>
      keepsAll([member], [...Object.values(is), ...(own(is, pattern) ? [] : [othersIn(after)])]),
    ) &&
    keepsAll([othersIn(before)], [...Object.values(is), othersIn(after)])
  )
}

/** A member's schema, or false where there may be no such member. */
type Rule = JsonSchema | false

function keepsAll(before: readonly Rule[], after: readonly Rule[]): boolean {
  return after.every((is) =>
    before.some((was) => was === false || (is !== false && widens(was, is))),
  )
}

function rulesFor(schema: JsonSchema, name: string): Rule[] {
  const listed = own(schema.properties ?? {}, name)
  const matched = Object.entries(schema.patternProperties ?? {})
    .filter(([pattern]) => new RegExp(pattern, 'u').test(name))
    .map(([, member]) => member)
  const rules = listed ? [listed, ...matched] : matched
  return rules.length ? rules : [othersIn(schema)]
}

function othersIn({ additionalProperties: others = true }: JsonSchema): Rule {
  return others === true ? {} : others
}
