/** The Consistency-Token of a write whose WAL position could not be learnt. No replica ever reaches it. */
export const UNKNOWN_POSITION = 2n ** 64n - 1n
