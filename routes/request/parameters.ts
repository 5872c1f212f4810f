// Unlike a body, a URL holds only text, so its values are read as the kind that is expected.
import { INEXACT, losesDigits } from '../../src/exact-numbers.ts'
import type { JsonObject } from '../../src/json.ts'
import { type Filter, planFilter } from '../../src/list/plan.ts'
import { invalidAt } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Field, FieldMap } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'

/** Each parameter's values, in the order given. */
export type Parameters = ReadonlyMap<string, readonly string[]>

/** Stricter than URLSearchParams, which turns a bad escape into U+FFFD without a word. */
export function splitQuery(url: string): Parameters {
  const parameters = new Map<string, string[]>()
  const start = url.indexOf('?')
  for (const pair of start < 0 ? [] : url.slice(start + 1).split('&')) {
    if (!pair) continue
    const [name = '', ...value] = pair.split('=')
    const key = decode(name, name)
    const values = parameters.get(key) ?? []
    values.push(decode(value.join('='), key))
    parameters.set(key, values)
  }
  return parameters
}

/** With `rest`, the parameters that `fields` does not name are left to the caller. */
export function parseParameters(fields: FieldMap, given: Parameters, rest = false): JsonObject {
  const values: JsonObject = {}
  for (const [name, texts] of given) {
    const field = fields.get(name)
    if (!field && rest) continue
    if (!field) throw invalidAt(name, 'is not a parameter of this route')
    if (!field.list && texts.length > 1) throw invalidAt(name, 'may be given only once')
    values[name] = field.list
      ? splitCommas(texts).map((text) => fromText(text, field))
      : fromText(texts[0], field)
  }
  return parseObject(fields, values)
}

export function parseFilters(model: Model, controls: FieldMap, given: Parameters): Filter[] {
  return [...given].flatMap(([key, texts]) => {
    if (controls.has(key)) return []
    const dot = key.indexOf('.')
    const path =
      dot < 0 ? ([key, 'eq'] as const) : ([key.slice(0, dot), key.slice(dot + 1)] as const)
    const operands = path[1] === 'in' ? [splitCommas(texts)] : texts
    return operands.map((operand) => planFilter(model, path, operand, fromText))
  })
}

/** What does not read as its kind stays text, for the field's own check to refuse. */
function fromText(text: unknown, { name, kind }: Field): unknown {
  if (typeof text !== 'string') return text
  switch (kind) {
    case 'boolean':
      return text === 'true' ? true : text === 'false' ? false : text
    case 'integer':
    case 'number':
      if (!/^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text)) return text
      if (losesDigits(text)) throw invalidAt(name, INEXACT)
      return Number(text)
    case 'timestamp':
      return text.replace(/ (?=\d\d:\d\d$)/, '+') // An offset's + arrives as a space unless escaped.
    default:
      return text
  }
}

/** A comma that is part of a value is written `\,`. */
function splitCommas(texts: readonly string[]): string[] {
  return texts.flatMap((text) => text.split(/(?<!\\),/)).map((text) => text.replaceAll('\\,', ','))
}

function decode(text: string, name: string): string {
  try {
    return decodeURIComponent(text.replaceAll('+', ' '))
  } catch {
    throw invalidAt(name, 'must be percent-encoded UTF-8, with a literal % written as %25')
  }
}
