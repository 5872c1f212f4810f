import type { DateOrder, FileFormat } from '../src/files/formats.ts'
import type { ListOptions, Selection } from '../src/list/options.ts'
import type { Sight } from '../src/list/relation-types.ts'
import type { ProblemCode } from '../src/problem.ts'
import type { KeyName } from '../src/resource/key-types.ts'
import type { AnyResource, Create, Read } from '../src/resource/record.ts'

type Sequence<Item> = Iterable<Item> | AsyncIterable<Item> | ReadableStream<Item>

type Row<R extends AnyResource> = Create<R> | Read<R>

/** A file, whole or in pieces, or its rows. */
export type ImportSource<R extends AnyResource> =
  | Blob
  | string
  | ArrayBuffer
  | ArrayBufferView
  | Sequence<Uint8Array | string | Row<R>>
  | readonly Row<R>[]

export interface ImportOptions<R extends AnyResource> {
  /** Makes each row an upsert on this unique key. */
  readonly on?: KeyName<R>
  /** Refuses all for one bad row. */
  readonly atomic?: boolean
  /** Reports what would happen, and stores nothing. */
  readonly dryRun?: boolean
  /** The default is to recognise it. */
  readonly format?: FileFormat
  /** For a file that is neither Unicode nor Windows-1252. */
  readonly encoding?: string
  /** Settles dates such as 03/04/2026. */
  readonly dateOrder?: DateOrder
  readonly signal?: AbortSignal
}

export interface ImportReport {
  readonly created: number
  /** Present with `on`. */
  readonly updated?: number
  /** Rows whose unique key, or `id`, is that of a stored record. */
  readonly skipped: number
  readonly failed: { readonly row: number; readonly code: ProblemCode; readonly detail: string }[]
  /** How many more failed than are listed. */
  readonly moreFailed?: number
  readonly ignoredColumns: string[]
  /** The code page that was assumed, for a file that is not Unicode and names none. */
  readonly guessedEncoding?: string
}

export interface ExportOptions<R extends AnyResource, V extends Sight>
  extends Selection<R, V>, Pick<ListOptions<R>, 'sort'> {
  /** The default is `json`. */
  readonly format?: FileFormat
  readonly signal?: AbortSignal
}

/** `More` is what any write takes. */
export interface RemoteFiles<R extends AnyResource, V extends Sight, More> {
  /** The good rows commit together, and the others are reported. A source that fails stores nothing. */
  readonly import: (
    source: ImportSource<R>,
    options?: ImportOptions<R> & More,
  ) => Promise<ImportReport>
  /** A file from one snapshot, as it arrives. If it is cut short, the stream fails. */
  readonly export: (options?: ExportOptions<R, V>) => Promise<ReadableStream<Uint8Array>>
}
