/** A stored row that fits no state. */
export interface InvalidRecord {
  readonly id: string
  readonly reason: string
}
