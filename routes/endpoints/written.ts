import type { Stored } from '../../db/store/stored.ts'
import { covers } from '../../src/capability.ts'
import type { Model } from '../../src/resource/model.ts'
import { describeFields } from '../../src/schema/field.ts'
import { Type } from '../../src/schema/type.ts'
import type { Caller } from '../caller.ts'
import type { Answer } from '../endpoint.ts'
import { etagOf } from '../request/etag.ts'

export const ID_PARAMS = describeFields({ id: Type.String({ format: 'uuid' }) }, 'path')

/** The answer to a write. Writing must not be a way to read, so some callers get only the envelope. */
export function written(
  caller: Caller,
  model: Model,
  stored: Stored,
): Required<Omit<Answer, 'status'>> {
  const headers = { etag: etagOf(stored.version) }
  if (covers(caller.scopes, `${model.name}:read`)) return { headers, body: stored.json }
  const { id, owner, created, modified, version, state } = stored.record
  return { headers, body: JSON.stringify({ id, owner, created, modified, version, state }) }
}
