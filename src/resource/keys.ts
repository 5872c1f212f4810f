// Which of a resource's unique keys a request names, and its values.
import { type JsonObject, own, toList } from '../json.ts'
import { operandOf } from '../list/comparison.ts'
import { type Problem, invalidAt } from '../problem.ts'
import { parseObject } from '../schema/input.ts'
import type { Key, Model } from './model.ts'

/** A unique key, and a value for each of its parts by name. */
export interface KeyValues {
  readonly key: Key
  readonly values: JsonObject
}

/** To find a record by a write-only field would tell whose secret it is. */
export function usableKeys({ unique }: Model): Key[] {
  return unique.filter((key) => !key.some(({ writeOnly }) => writeOnly))
}

/** As `on` takes it in a URL. */
export function spellKey(key: Key): string {
  return key.map(({ name }) => name).join()
}

/** The key whose fields `on` names, in any order. */
export function keyNamed(model: Model, on: unknown, at = 'on'): Key {
  const names = toList(on)
  const isNamed = (key: Key): boolean =>
    key.length === names.length && key.every(({ name }) => names.includes(name))
  const key = usableKeys(model).find(isNamed)
  if (key) return key
  if (!model.unique.some(isNamed)) throw noSuchKey(model, at)
  throw invalidAt(at, 'has a write-only field, by which no record can be looked up')
}

/** Values are checked as a filter's are, so one that no record could have merely finds none. */
export function parseKey(model: Model, given: JsonObject): KeyValues {
  const names = Object.keys(given).filter((name) => own(given, name) !== undefined)
  const key = keyNamed(model, names, 'key')
  const operands = key.map((part) => [part.name, { ...operandOf(part), name: part.name }] as const)
  return { key, values: parseObject(new Map(operands), given) }
}

function noSuchKey(model: Model, at: string): Problem {
  const keys = usableKeys(model).map(spellKey).join(' or ')
  const choice = keys ? `: ${keys}` : ', and they have none to look a record up by'
  return invalidAt(at, `must name the fields of a unique key of ${model.name}${choice}`)
}
