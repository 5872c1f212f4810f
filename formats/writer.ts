import type { AnyRecord } from '../src/resource/model.ts'

/** A record as it leaves the database. `record` may be parsed on demand, so prefer `json`. */
export interface ExportItem {
  readonly json: string
  readonly record: AnyRecord
}

/** Writes one file: `opening`, each `page` in order, then `closing`. */
export interface Writer {
  readonly opening: string
  readonly page: (items: readonly ExportItem[]) => string
  readonly closing: () => string
}
