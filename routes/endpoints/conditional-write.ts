import type { WriteSession } from '../../db/connection/session.ts'
import { type Target, getRecord } from '../../db/store/one.ts'
import { type Stored, envelopeOf } from '../../db/store/stored.ts'
import type { Table } from '../../db/store/table.ts'
import { Problem } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import type { Call } from '../endpoint.ts'
import type { IdempotentSession } from '../idempotency.ts'
import { acceptedVersions, isFresh, versionsIn } from '../request/etag.ts'

/** Writes to the record in the path, on the conditions in the headers. Gives its JSON, if it is left. */
export function writeRecord(
  { engine, session, params, headers }: Call<IdempotentSession>,
  model: Model,
  write: (writer: WriteSession, table: Table, target: Target) => Promise<Stored | undefined>,
): Promise<string> {
  const table = engine.table(model)
  const target = { id: String(params.id), versions: acceptedVersions(headers['if-match']) }
  const unless = headers['if-none-match']
  return session.write(async (writer) => {
    if (unless === undefined) return (await write(writer, table, target))?.json ?? ''
    const { version } = envelopeOf((await getRecord(writer, table, target.id)).json)
    if (isFresh(unless, version)) {
      const detail = `The ${model.singular} exists and matches If-None-Match, so it was left as it is.`
      throw new Problem('version_mismatch', detail)
    }
    // Versions only grow, so a change in between matters only if the header names one still to come.
    const mayYetMatch = versionsIn(unless).some((named) => named > version)
    return (
      (await write(writer, table, mayYetMatch ? atVersion(target, version) : target))?.json ?? ''
    )
  })
}

/** `target`, on one more condition. */
export function atVersion({ id, versions }: Target, version: number | undefined): Target {
  if (version === undefined) return { id, versions }
  return { id, versions: (versions ?? [version]).filter((each) => each === version) }
}
