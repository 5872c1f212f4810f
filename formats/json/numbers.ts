import { findInexactNumber } from '../../src/exact-numbers.ts'
import type { Fault } from '../../src/problem.ts'
import { ItemSplitter } from './splitter.ts'

const FIRST_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/

/**
 * The first number that would lose digits under one of the `keys` of an object. The others are not
 * stored, and often hold another service's 64-bit ids.
 */
export function findInexactMember(json: string, keys: readonly string[]): Fault | undefined {
  if (!findInexactNumber(json)) return undefined
  for (const { text } of new ItemSplitter('}').split(json.slice(json.indexOf('{') + 1))) {
    const key = JSON.parse(FIRST_STRING.exec(text)?.[0] ?? '""') as string // It is between quotes.
    const found = keys.includes(key) && findInexactNumber(`{${text}}`)
    if (found) return found
  }
  return undefined
}
