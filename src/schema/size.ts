// The size of a value as PostgreSQL serves it, which can be fifty times the size that it was sent
// in: jsonb writes 1e308 with all its zeros, and a space after each colon and comma.
import type { JsonObject } from '../json.ts'
import { limits } from '../limits.ts'
import { Problem } from '../problem.ts'

/**
 * How many parts one value may have: an object or a list is one, and a key is two. A part takes up to
 * 85 bytes once parsed, and an action with a hook holds four copies, so bytes alone would let
 * `[{},{},…]` fill the heap. It takes two bytes to write a part, so what fits in a body fits here.
 */
export const MAX_PARTS = limits.bodyBytes / 2

/** Adds up the JSON values in `name`, and throws as soon as they pass a limit. */
export class Size {
  readonly #name: string
  #bytes = 0
  #parts = 0

  constructor(name: string) {
    this.#name = name
  }

  add(value: unknown): void {
    if (typeof value === 'string') this.#grow(textBytes(value), 0)
    else if (typeof value === 'number') this.#grow(numberBytes(value), 0)
    else if (Array.isArray(value)) this.#addList(value)
    else if (typeof value === 'object' && value !== null) this.#addObject(value as JsonObject)
    else this.#grow(String(value).length, 0)
  }

  addMember(key: string, value: unknown): void {
    this.#grow(textBytes(key) + ': '.length, 2)
    this.add(value)
  }

  /** Returns a way to take back whatever is added from here on. */
  mark(): () => void {
    const [bytes, parts] = [this.#bytes, this.#parts]
    return () => {
      this.#bytes = bytes
      this.#parts = parts
    }
  }

  #addList(items: readonly unknown[]): void {
    this.#grow(punctuation(items.length), 1)
    for (const item of items) this.add(item)
  }

  #addObject(object: JsonObject): void {
    const keys = Object.keys(object)
    this.#grow(punctuation(keys.length), 1)
    for (const key of keys) this.addMember(key, object[key])
  }

  #grow(bytes: number, parts: number): void {
    if ((this.#bytes += bytes) > limits.objectBytes) this.#refuse(`${limits.objectBytes} bytes`)
    if ((this.#parts += parts) > MAX_PARTS)
      this.#refuse(`${MAX_PARTS} parts (an object or a list is one, and a key is two)`)
  }

  #refuse(limit: string): never {
    throw new Problem('too_large', `\`${this.#name}\` would pass the limit of ${limit}.`)
  }
}

/** Refuses a checked value that is too large for a jsonb column. */
export function checkSize(name: string, value: unknown): void {
  new Size(name).add(value)
}

/** Two brackets, and a comma and a space between members. */
function punctuation(members: number): number {
  return 2 * Math.max(members, 1)
}

const MAY_BE_ESCAPED = /["\\\p{Cc}]/u

function textBytes(text: string): number {
  return MAY_BE_ESCAPED.test(text)
    ? Buffer.byteLength(JSON.stringify(text))
    : Buffer.byteLength(text) + 2
}

function numberBytes(value: number): number {
  const text = String(value)
  const split = text.indexOf('e')
  if (split < 0) return text.length
  const exponent = Number(text.slice(split + 1))
  const sign = value < 0 ? 1 : 0
  if (exponent > 0) return sign + 1 + exponent
  const digits = text.slice(sign, split).replace('.', '').length
  const zeros = -exponent - 1
  return sign + '0.'.length + zeros + digits
}
