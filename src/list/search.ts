import { limits } from '../limits.ts'
import { invalidAt } from '../problem.ts'

/** A word, or several that must come together. */
export interface Phrase {
  readonly text: string
  readonly excluded: boolean
}

/** A record matches if it meets every phrase of any one alternative. */
export type Search = readonly (readonly Phrase[])[]

/** Unicode calls the tatweel a letter, but it only stretches Arabic ones. */
const HAS_A_WORD = /(?!\u0640)[\p{L}\p{N}]/u

/**
 * Reads what people type into a search box: words, "a phrase", -word and `or`. Anything else is
 * plain text, so no query is a syntax error. A blank one is no search at all.
 */
export function parseSearch(q: string): Search | undefined {
  if (!q.trim()) return undefined
  const tokens = [...q.matchAll(/(-?)(?:["“”]([^"“”]*)["“”]?|([^\s"“”]+))/g)].filter(([token]) =>
    HAS_A_WORD.test(token),
  )
  if (tokens.length > limits.searchPhrases)
    throw invalidAt('q', `may hold at most ${limits.searchPhrases} words or phrases`)
  const alternatives: Phrase[][] = [[]]
  tokens.forEach(([token, minus, quoted, bare = ''], index) => {
    const current = alternatives.at(-1) ?? []
    const joins = /^or$/i.test(token) && current.length > 0 && index < tokens.length - 1
    if (joins) alternatives.push([])
    else current.push({ text: quoted ?? bare, excluded: minus === '-' })
  })
  return alternatives.filter((phrases) => phrases.length)
}
