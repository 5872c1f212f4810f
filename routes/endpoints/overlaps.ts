// Which route has a URL that several paths match.
import type { Contract } from '../endpoint.ts'

/** A path's segments, with `ANY` for each parameter. */
type Pattern = readonly string[]
const ANY = '{}'

/** The methods with which a definition's own routes, among `earlier`, answer some URL of `path`. */
export function customMethodsAt(path: string, earlier: readonly Contract[]): Contract['method'][] {
  return earlier.flatMap(({ isCustom, method, path: ownPath }) => {
    const own = patternOf(ownPath)
    const common = isCustom && commonTo(own, patternOf(path))
    if (!common) return []
    const rivals = earlier.map((other) => patternOf(other.path))
    return rivals.some((rival) => covers(rival, common) && precedes(rival, own)) ? [] : method
  })
}

function patternOf(path: string): Pattern {
  return path.replace(/\{\w+\}/g, ANY).split('/')
}

/** The URLs that both match, if there are any. */
function commonTo(one: Pattern, other: Pattern): Pattern | undefined {
  const common = one.map((segment, at) => (segment === ANY ? (other[at] ?? ANY) : segment))
  return covers(other, common) ? common : undefined
}

function covers(wide: Pattern, narrow: Pattern): boolean {
  return (
    wide.length === narrow.length &&
    wide.every((segment, at) => segment === ANY || segment === narrow[at])
  )
}

/** Where two paths first differ, the router tries the fixed segment before the parameter. */
function precedes(one: Pattern, other: Pattern): boolean {
  return other.find((segment, at) => segment !== one[at]) === ANY
}
