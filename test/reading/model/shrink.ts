/** The least of `value` for which `fails` still holds. */
export async function shrink(value, fails) {
  for (const candidate of smaller(value))
    if (await fails(candidate)) return shrink(candidate, fails)
  return value
}

/** Each way to leave out one key or one item, at any depth. Only a `where` is ever emptied. */
function* smaller(value, mayBeEmpty = true) {
  if (typeof value !== 'object') return
  const entries = Object.entries(value)
  const rebuilt = (some) =>
    Array.isArray(value) ? some.map(([, it]) => it) : Object.fromEntries(some)
  if (mayBeEmpty || entries.length > 1)
    for (const at of entries.keys()) yield rebuilt(entries.toSpliced(at, 1))
  for (const [at, [key, inner]] of entries.entries())
    for (const less of smaller(inner, /^_(is|some|none)$/.test(key)))
      yield rebuilt(entries.with(at, [key, less]))
}
