import { envelopeOf } from '../../db/store/stored.ts'
import { covers } from '../../src/capability.ts'
import type { AnyRecord, Model } from '../../src/resource/model.ts'
import { describeFields } from '../../src/schema/field.ts'
import { Type } from '../../src/schema/type.ts'
import type { Caller } from '../auth/caller.ts'
import type { Answer } from '../endpoint.ts'
import { etagOf } from '../request/etag.ts'

export const ID_PARAMS = describeFields({ id: Type.String({ format: 'uuid' }) }, 'path')

/** Writing must not be a way to read, so some callers get only a record's envelope. */
export function visiblePart(caller: Caller, resource: string, json: string): string {
  if (json === 'null' || covers(caller.scopes, `${resource}:read`)) return json
  const { id, owner, created, modified, version, state } = JSON.parse(json) as AnyRecord
  return JSON.stringify({ id, owner, created, modified, version, state })
}

/** The answer to a write, from the record's JSON. */
export function writeAnswer(caller: Caller, model: Model, json: string, created = false): Answer {
  const { id, version } = envelopeOf(json)
  const headers = { etag: etagOf(version), ...(created && { location: `/v1/${model.name}/${id}` }) }
  return { headers, body: visiblePart(caller, model.name, json) }
}
