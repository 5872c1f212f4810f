// Unlike a body, a URL holds only text, so its values are read as the kind that is expected.
import { INEXACT, findInexactNumber, losesDigits } from '../../src/exact-numbers.ts'
import { type JsonObject, isObject } from '../../src/json.ts'
import { type Comparison, planComparison } from '../../src/list/comparison.ts'
import { IN_DATA } from '../../src/list/fields.ts'
import { invalidAt } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Field, FieldMap } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'

/** Each parameter's values, in the order given. */
export type Parameters = ReadonlyMap<string, readonly string[]>

/** Stricter than URLSearchParams, which turns a bad escape into U+FFFD without a word. */
function splitQuery(url: string): Parameters {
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

/** What a route takes in its query string. */
interface Expected {
  readonly query?: FieldMap | undefined
  readonly filtersOn?: Model | undefined
  readonly isCustom?: true | undefined
}

interface ParsedQuery {
  readonly query: JsonObject
  readonly filters: readonly Comparison[]
}

/** A control can also be written with a leading `_`, which no field's name has. The rest are filters. */
export function parseQuery(expected: Expected, url: string): ParsedQuery {
  const { query = new Map<string, Field>(), filtersOn, isCustom } = expected
  const controls = new Map<string, string[]>()
  const filters: Comparison[] = []
  for (const [key, texts] of splitQuery(url)) {
    const control = query.get(isCustom ? key : key.replace(/^_/, ''))
    if (control && (key !== control.name || key === publicName(control, filtersOn))) {
      controls.set(control.name, [...(controls.get(control.name) ?? []), ...texts])
    } else if (filtersOn) filters.push(...parseFilter(filtersOn, key, texts))
    else throw invalidAt(key, 'is not a parameter of this route')
  }
  return { query: parseParameters(query, controls), filters }
}

/** A control that `x-yields` leaves its bare name to a field that has it. */
export function publicName({ name, schema }: Field, filtersOn: Model | undefined): string {
  return schema['x-yields'] && filtersOn?.queryable.has(name) ? `_${name}` : name
}

export function parseParameters(fields: FieldMap, given: Parameters): JsonObject {
  const values: JsonObject = {}
  for (const [name, field] of fields) {
    const texts = given.get(name)
    if (!texts) continue
    if (!field.list && texts.length > 1) throw invalidAt(name, 'may be given only once')
    values[name] = field.list
      ? splitCommas(texts).map((text) => fromText(text, field))
      : fromText(texts[0], field)
  }
  return parseObject(fields, values)
}

/** The object that a parameter such as `where` holds, if it was given. */
export function parseJsonParameter(name: string, text: unknown): JsonObject | undefined {
  if (typeof text !== 'string') return undefined
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch {
    // It is refused below, like any other text that is no object.
  }
  if (!isObject(value)) throw invalidAt(name, 'must be a JSON object')
  if (findInexactNumber(text)) throw invalidAt(name, INEXACT)
  return value
}

function parseFilter(model: Model, key: string, texts: readonly string[]): Comparison[] {
  const dot = key.indexOf('.', key.startsWith(IN_DATA) ? IN_DATA.length : 0)
  const path = dot < 0 ? ([key, 'eq'] as const) : ([key.slice(0, dot), key.slice(dot + 1)] as const)
  const operands = path[1] === 'in' ? [splitCommas(texts)] : texts
  return operands.map((operand) => planComparison(model, path, operand, fromText))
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
