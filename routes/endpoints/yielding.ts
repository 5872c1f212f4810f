// A definition may use any name that was free when it was written, so what came later gives way.
import { isObject, mapValues } from '../../src/json.ts'
import type { Endpoint } from '../endpoint.ts'

/** Leaves out each of `later` whose route is taken. A name that is taken gets a `_` before it. */
export function withLaterEndpoints(
  earlier: readonly Endpoint[],
  later: readonly Endpoint[],
): Endpoint[] {
  const routes = new Set(earlier.map(routeOf))
  const names = new Set(earlier.map(({ operationId }) => operationId))
  for (const { body, success } of earlier) {
    renamed([body, success.schema], (name) => (names.add(name), name))
  }
  const free = (name: string): string => (names.has(name) ? free(`_${name}`) : name)
  const added = later
    .filter((endpoint) => !routes.has(routeOf(endpoint)))
    .map((endpoint) => ({
      ...endpoint,
      operationId: free(endpoint.operationId),
      body: renamed(endpoint.body, free),
      success: renamed(endpoint.success, free),
    }))
  return [...earlier, ...added]
}

function routeOf({ method, path }: Endpoint): string {
  return `${method} ${path.replace(/\{\w+\}/g, '{}')}`
}

/** A copy in which each named schema has the name that `rename` gives it. */
function renamed<T>(value: T, rename: (name: string) => string): T {
  if (Array.isArray(value)) return value.map((item: unknown) => renamed(item, rename)) as T
  if (!isObject(value)) return value
  const copy = mapValues(value, (member) => renamed(member, rename))
  const { 'x-name': name } = value
  return (typeof name === 'string' ? { ...copy, 'x-name': rename(name) } : copy) as T
}
