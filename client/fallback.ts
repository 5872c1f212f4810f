/** Resources and actions are known only by their types, so each is made when it is named. */
export function withFallback(known: object, make: (name: string) => unknown): object {
  return new Proxy(known, {
    get: (target, name): unknown =>
      // `then` and `toJSON` are asked for by await and JSON.stringify, not by the caller.
      typeof name === 'symbol' || name in target || name === 'then' || name === 'toJSON'
        ? Reflect.get(target, name)
        : make(name),
  })
}
