import type { Snapshots } from './snapshot.ts'

/** One of a project's SQL files. */
export interface Migration {
  readonly name: string
  readonly sql: string
  readonly checksum: string
  /** On the last one: the definitions that hold once it is applied. */
  readonly leadsTo?: Snapshots
}
