/**
 * Whether `Accept` asks for `type` by name, and weighs it no less than `usual` (RFC 9110, 12.5.1).
 * A wildcard alone gets the usual type.
 */
export function prefers(accept: string | undefined, type: string, usual: string): boolean {
  const weights = new Map(
    accept
      ?.toLowerCase()
      .split(',')
      .map((item) => {
        const [range, ...parameters] = item.split(';').map((part) => part.trim())
        return [range, Number(parameters.find((part) => part.startsWith('q='))?.slice(2) ?? 1)]
      }),
  )
  const weight = weights.get(type) ?? 0
  const rival = weights.get(usual) ?? weights.get(usual.replace(/\/.*/, '/*')) ?? weights.get('*/*')
  return weight > 0 && weight >= (rival ?? 0)
}
