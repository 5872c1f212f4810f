import fc from 'fast-check'

export function randomFrom(seed: number) {
  const [numbers] = fc.sample(fc.infiniteStream(fc.noBias(fc.nat())), { seed, numRuns: 1 })
  const below = (count: number): number => numbers.next().value % count
  return {
    below,
    pick: (items) => items[below(items.length)],
    chance: (percent) => below(100) < percent,
  }
}
