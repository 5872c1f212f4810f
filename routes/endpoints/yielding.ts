// A definition may use any name that was free when it was written, so what came later gives way.
import { isObject, mapValues } from '../../src/json.ts'
import type { Answer, Call, Endpoint } from '../endpoint.ts'
import { customMethodsAt } from './overlaps.ts'

const PARAMETER = /(?<=\{)\w+(?=\})/g

/** Leaves out each of `later` whose route is taken, be it through a parameter. A name that is taken gets a `_` before it. */
export function withLaterEndpoints(
  earlier: readonly Endpoint[],
  later: readonly Endpoint[],
): Endpoint[] {
  const routes = new Set(earlier.map(routeOf))
  const paths = new Map(earlier.map(({ path }) => [shapeOf(path), path]))
  const names = new Set(earlier.map(({ operationId }) => operationId))
  for (const { body, success } of earlier) {
    renamed([body, success.schema], (name) => (names.add(name), name))
  }
  const free = (name: string): string => (names.has(name) ? free(`_${name}`) : name)
  const added = later
    .map((endpoint) => ({ ...endpoint, yielded: customMethodsAt(endpoint.path, earlier) }))
    .filter((endpoint) => !routes.has(routeOf(endpoint)))
    .filter(({ method, yielded }) => !yielded.includes(method))
    .map((endpoint) => ({
      ...respelt(endpoint, paths.get(shapeOf(endpoint.path)) ?? endpoint.path),
      operationId: free(endpoint.operationId),
      body: renamed(endpoint.body, free),
      success: renamed(endpoint.success, free),
    }))
  return [...earlier, ...added]
}

function routeOf({ method, path }: Endpoint): string {
  return `${method} ${shapeOf(path)}`
}

function shapeOf(path: string): string {
  return path.replace(PARAMETER, '')
}

/** OpenAPI forbids two paths that differ only in the names of their parameters. */
function respelt(endpoint: Endpoint, path: string): Endpoint {
  if (path === endpoint.path) return endpoint
  const names: string[] = path.match(PARAMETER) ?? []
  // Its `params` are in the order of its path.
  const params = Array.from(endpoint.params?.values() ?? [], (field, index) => ({
    field,
    name: names[index] ?? field.name,
  }))
  const handle = (call: Call<unknown>): Answer | Promise<Answer> => {
    const own = params.map(({ field, name }) => [field.name, call.params[name]] as const)
    // The session is the one that was made for this endpoint.
    return endpoint.handle({ ...call, params: Object.fromEntries(own) } as Call<never>)
  }
  const fields = new Map(params.map(({ field, name }) => [name, { ...field, name }]))
  return { ...endpoint, path, params: fields, handle }
}

/** A copy in which each named schema has the name that `rename` gives it. */
function renamed<T>(value: T, rename: (name: string) => string): T {
  if (Array.isArray(value)) return value.map((item: unknown) => renamed(item, rename)) as T
  if (!isObject(value)) return value
  const copy = mapValues(value, (member) => renamed(member, rename))
  const { 'x-name': name } = value
  return (typeof name === 'string' ? { ...copy, 'x-name': rename(name) } : copy) as T
}
