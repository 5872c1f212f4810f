// A definition's pattern can backtrack: even /[a-z]+@/ takes minutes over a megabyte of letters, and
// nothing else runs meanwhile. Only the watchdog of node:vm can stop a match that has begun.
import { type Context, Script, createContext } from 'node:vm'
import { type JsonSchema, childrenOf, perSchema } from './json-schema.ts'

/** How long a value may take to match its patterns. A long one is given as much again per MiB. */
const PATTERN_MS = 250

export const TOO_SLOW = `could not be matched against its pattern within the limit of ${PATTERN_MS} ms. Shorten it`

/** The watchdog costs a tenth of a millisecond, so text that is too short to do harm goes without. */
const harmlessLength = perSchema((schema): number => {
  const patterns = [schema.pattern ?? [], Object.keys(schema.patternProperties ?? {})].flat()
  return Math.min(...patterns.map(harmlessFor), ...childrenOf(schema).map(harmlessLength))
})

const HARMLESS_STEPS = 1e8
const [SHORT, LONG] = [12, 500]

/** A group that repeats can take exponential time. Any other repeat multiplies it by the length. */
function harmlessFor(pattern: string): number {
  if (/\)[*+{]/.test(pattern)) return SHORT
  const repeats = pattern.match(/[*+]|,\d*\}/g)?.length ?? 0
  return Math.max(SHORT, Math.min(LONG, HARMLESS_STEPS ** (1 / (repeats + 1))))
}

const call = new Script('work()')
let context: Context | undefined

/** Runs `check`, which must change nothing, and gives nothing back if it had to be stopped. */
export function inPatternTime<T>(
  schema: JsonSchema,
  value: unknown,
  check: () => T,
): T | undefined {
  const harmless = harmlessLength(schema)
  if (harmless === Infinity) return check()
  const { length } = typeof value === 'string' ? value : JSON.stringify(value)
  if (length <= harmless) return check()
  context ??= createContext()
  context.work = check
  try {
    const timeout = Math.ceil(PATTERN_MS * (1 + length / 2 ** 20))
    return call.runInContext(context, { timeout }) as T
  } catch (error) {
    if ((error as { code?: unknown }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return undefined
    throw error
  } finally {
    context.work = undefined
  }
}
