// Paging for users and tokens, which are listed in the order of their ids.
import { isUuid } from '../../src/id.ts'
import type { JsonObject } from '../../src/json.ts'
import { invalidAt } from '../../src/problem.ts'
import { type Answer, json } from '../endpoint.ts'

export async function pageById(
  { limit, cursor }: JsonObject,
  read: (range: { after: string | undefined; limit: number }) => Promise<readonly { id: string }[]>,
): Promise<Answer> {
  if (cursor !== undefined && !isUuid(cursor))
    throw invalidAt('cursor', 'must be the `next` of an earlier page')
  const found = await read({ after: cursor, limit: Number(limit) + 1 })
  const items = found.slice(0, Number(limit))
  return json({ items, next: found.length > items.length ? items.at(-1)?.id : null })
}
