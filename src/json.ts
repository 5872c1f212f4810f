import { limits } from './limits.ts'
import { type Fault, fault } from './problem.ts'

export type JsonObject = Record<string, unknown>

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** `object[key]`, without reaching the prototype for a key such as `constructor`. */
export function own<T>(object: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined
}

export function mapValues<A, B>(
  object: Readonly<Record<string, A>>,
  map: (value: A, key: string) => B,
): Record<string, B> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]))
}

/** One value or several, as definitions let people write them. */
export type OneOrMore<T> = T | readonly T[]

export function toList<T>(value: OneOrMore<T>): readonly T[] {
  return Array.isArray(value) ? (value as readonly T[]) : [value as T]
}

/** PostgreSQL refuses NUL, and a lone surrogate would come back as U+FFFD. */
export function isStorableText(text: string): boolean {
  return !text.includes('\0') && text.isWellFormed()
}

export const UNSTORABLE_TEXT = 'must not contain a NUL character or a lone surrogate'

/** Finds the first thing in `value` that would not come back from storage as it went in. */
export function findUnstorable(value: unknown, path: (string | number)[]): Fault | undefined {
  if (value === null || typeof value === 'boolean') return undefined
  if (typeof value === 'string') {
    return isStorableText(value) ? undefined : fault(path, UNSTORABLE_TEXT)
  }
  if (typeof value === 'number') {
    return Number.isFinite(value) ? undefined : fault(path, 'must be a finite number')
  }
  // Dates, maps and the like would silently turn into something else.
  if (Object.prototype.toString.call(value) !== '[object Object]' && !Array.isArray(value)) {
    return fault(path, 'must be a JSON value')
  }
  if (path.length >= limits.bodyDepth) {
    return fault(path.slice(0, 1), `is nested deeper than the limit of ${limits.bodyDepth} levels`)
  }
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value as JsonObject)) {
    const member = (value as JsonObject)[key]
    if (typeof key === 'string') {
      if (!isStorableText(key)) return fault(path, `${UNSTORABLE_TEXT} in a key`)
      if (member === undefined) continue
    }
    path.push(key)
    const found = findUnstorable(member, path)
    path.pop()
    if (found) return found
  }
  return undefined
}

/** A deep copy in plain objects. Unlike structuredClone's, it shares its text with the original. */
export function copyJson<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyJson) as T
  if (!isObject(value)) return value
  const copy: JsonObject = {}
  for (const key of Object.keys(value)) {
    if (value[key] !== undefined) put(copy, key, copyJson(value[key]))
  }
  return copy as T
}

/** RFC 7396. Neither argument is changed, and the result shares what the patch leaves alone. */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (!isObject(patch)) return patch
  const merged = isObject(target) ? { ...target } : {}
  for (const key of Object.keys(patch)) {
    const value = patch[key]
    if (value === null) Reflect.deleteProperty(merged, key)
    else if (value !== undefined) put(merged, key, mergePatch(own(merged, key), value))
  }
  return merged
}

/** `object[key] = value`, with `__proto__` a key like any other. */
function put(object: JsonObject, key: string, value: unknown): void {
  if (key !== '__proto__') object[key] = value
  else
    Object.defineProperty(object, key, {
      value,
      enumerable: true,
      writable: true,
      configurable: true,
    })
}
