import { type ContextOption, catalogOf } from '../src/catalog.ts'
import type { ReadOnly, ReadWrite } from '../src/mode.ts'
import type { Resources } from '../src/resource/record.ts'
import type { Database } from '../src/transaction.ts'
import { Engine } from './engine.ts'
import { databaseOn } from './handle.ts'
import type { ConnectionOptions } from './options.ts'

export type DatabaseOptions<
  All extends Resources,
  IsReadOnly extends boolean,
> = ConnectionOptions & {
  readonly resources: All
  readonly readOnly?: IsReadOnly
} & NoInfer<ContextOption<All>>

/** Connects and migrates, for code with no HTTP. With `readOnly`, the result has no `write`. */
export async function openDatabase<const All extends Resources, IsReadOnly extends boolean = false>(
  options: DatabaseOptions<All, IsReadOnly>,
): Promise<Database<IsReadOnly extends false ? ReadWrite : ReadOnly, All>> {
  const engine = await Engine.open(
    catalogOf(options.resources),
    { ...options, lendsReserve: true },
    options.context as object,
  )
  engine.onWarning = (message, cause) =>
    process.emitWarning(message, {
      type: 'TypestateRecordsWarning',
      ...(cause instanceof Error && { detail: cause.message }),
    })
  // The stores are built from the same definitions that their types are computed from.
  return databaseOn(engine) as never
}
