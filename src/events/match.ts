interface Typed {
  readonly type: string
}

/** The segment of each type that comes after `Path`. */
type Step<Type, Path extends string> = Type extends `${Path}${infer Head}.${string}`
  ? Head
  : Type extends `${Path}${infer Last}`
    ? Last
    : never

type Branches<E extends Typed, T, Path extends string> = {
  readonly [K in Step<E['type'], Path>]: Cases<
    Extract<E, { type: `${Path}${K}` | `${Path}${K}.${string}` }>,
    T,
    `${Path}${K}.`
  >
}

/** At each level: one handler for all below, a case for every branch, or some cases and `_`. */
export type Cases<E extends Typed, T, Path extends string = ''> =
  | ((event: E) => T)
  | ([Step<E['type'], Path>] extends [never]
      ? never
      : (Partial<Branches<E, T, Path>> & { readonly _: (event: E) => T }) | Branches<E, T, Path>)

/** Handles an event by its path. A case that is missing does not compile. */
export function matchEvent<E extends Typed>(event: E): { with<T>(cases: Cases<E, T>): T } {
  return {
    with<T>(cases: Cases<E, T>): T {
      // A newer service can send a type that this code has never heard of: the nearest `_` takes it.
      let node: unknown = cases
      let fallback: unknown
      for (const segment of event.type.split('.')) {
        if (typeof node !== 'object' || node === null) break
        fallback = Reflect.get(node, '_') ?? fallback
        node = Reflect.get(node, segment)
      }
      const handler = typeof node === 'function' ? node : fallback
      if (typeof handler !== 'function')
        throw new TypeError(`No case handles the event ${event.type}.`)
      return (handler as (event: E) => T)(event)
    },
  }
}
