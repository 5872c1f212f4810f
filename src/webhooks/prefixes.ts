// Which events a webhook is for.
import type { OwnerKind } from '../access/rule.ts'
import { covers } from '../capability.ts'
import { allTypesOf } from '../events/types.ts'
import { Problem, fault, invalid } from '../problem.ts'
import type { Model } from '../resource/model.ts'

const WHOSE: Record<OwnerKind, string> = {
  user: 'your own',
  team: "a team's",
  service: "the service's",
}

/**
 * The prefixes to store. One that ends within a name is spelt out as those that it matches today, so
 * that each starts with a resource's whole name, which a migration can follow.
 */
export function parsePrefixes(
  models: readonly Model[],
  feed: OwnerKind,
  given: readonly string[],
  scopes: readonly string[],
): string[] {
  const types = models.filter(({ access }) => access.ownedBy.includes(feed)).flatMap(allTypesOf)
  const prefixes = given.flatMap((prefix, index) => {
    if (types.some((type) => `${type}.`.startsWith(closed(prefix)))) return prefix
    const depth = prefix.split('.').length
    const matches = types.filter((type) => type.startsWith(prefix))
    if (matches.length) return matches.map((type) => type.split('.', depth).join('.'))
    const example = types[0] ? `, such as ${types[0]}` : ''
    const complaint = `must be the start of a type of event in ${WHOSE[feed]} feed${example}`
    throw invalid([fault(['types', index], complaint)])
  })
  const hidden = (given.length ? prefixes : types).filter((each) => !mayRead(scopes, each))
  if (hidden[0] && (given.length || hidden.length === types.length)) {
    throw new Problem('forbidden', `This needs a token with the scope ${scopeFor(hidden[0])}.`)
  }
  return [...new Set(prefixes)]
}

/**
 * What its events' types start with, once a dot is put after them. It asks no definition: an instance
 * that is a deployment behind would pass over the events of a resource that it does not know.
 */
export function startsOf(prefixes: readonly string[], scopes: readonly string[]): string[] {
  if (!prefixes.length && mayRead(scopes, '*')) return ['']
  const wanted = prefixes.length ? prefixes : scopes.map((scope) => scope.replace(/:.*/, ''))
  return wanted.filter((prefix) => mayRead(scopes, prefix)).map(closed)
}

function closed(prefix: string): string {
  return prefix.replace(/\.?$/, '.')
}

function scopeFor(prefix: string): string {
  return `${prefix.split('.')[0]}:read`
}

function mayRead(scopes: readonly string[], prefix: string): boolean {
  return covers(scopes, scopeFor(prefix))
}
