// What a program sees of timers and effects once they are stored.
import type { Paged, Paging } from '../access/team-types.ts'

/** A timer or an effect, as `include: { _jobs: true }` gives it. */
export interface IncludedJob {
  /** The action's, the effect's, or `delete` for a `deleteAfter`. */
  readonly name: string
  /** A timer's moment, or that of an effect's next attempt. Once it has failed, of its last. */
  readonly due: string
  /** How many have failed. */
  readonly attempts: number
  /** It has used up its attempts, and waits for an operator. */
  readonly failed: boolean
}

export interface Job extends IncludedJob {
  /** For an effect, this is its `key`. */
  readonly id: string
  readonly kind: 'timer' | 'effect'
  readonly resource: string
  readonly recordId: string
  readonly owner: string
  /** The message of the last failure. */
  readonly error: string | null
  /** The record has left the state that set this effect off. */
  readonly hasLeft: boolean
}

export interface JobFilter {
  readonly failed?: boolean | undefined
  readonly resource?: string | undefined
  readonly name?: string | undefined
  readonly recordId?: string | undefined
}

export interface Retried {
  readonly retried: string[]
  /** Failed jobs whose record has left its state. Only their ids repeat them. */
  readonly leftOut: string[]
}

export interface Jobs {
  /** Runs what is due, and whatever that makes due at once. It resolves when none is left here. */
  readonly runDue: () => Promise<void>
  /** Runs jobs as they come due, until `close`. */
  readonly start: () => void
  /** Every owner's: the failed ones first, then in order of `due`. */
  readonly list: (options?: JobFilter & Paging) => Promise<Paged<Job>>
  /** Gives failed jobs their attempts anew. Without `ids`, all whose record is still in its state. */
  readonly retry: (ids?: readonly string[]) => Promise<Retried>
  /** Gives failed jobs up for good. */
  readonly discard: (ids: readonly string[]) => Promise<void>
}
