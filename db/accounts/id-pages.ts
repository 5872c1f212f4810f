// Paging for users, tokens, teams and members, which are listed in the order of their ids.
import { isUuid } from '../../src/id.ts'
import type { JsonObject } from '../../src/json.ts'
import { invalidAt } from '../../src/problem.ts'

export interface IdRange {
  readonly after?: string | undefined
  readonly limit: number
}

export async function pageById<Item extends { readonly id: string }>(
  { limit, cursor }: JsonObject,
  read: (range: IdRange) => Promise<readonly Item[]>,
): Promise<{ items: Item[]; next: string | null }> {
  if (cursor !== undefined && !isUuid(cursor))
    throw invalidAt('cursor', 'must be the `next` of an earlier page')
  const found = await read({ after: cursor, limit: Number(limit) + 1 })
  const items = found.slice(0, Number(limit))
  return { items, next: (found.length > items.length && items.at(-1)?.id) || null }
}
