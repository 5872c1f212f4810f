// One read, over data that has grown.
import type { Caller } from '../caller.ts'
import { type Case, MEGABYTE, grownCard, inTurn, listOf } from '../case.ts'

const BATCH = 200

function reading(
  name: string,
  size: number,
  fill: (size: number, user: Caller) => Promise<string>,
): Case {
  return {
    name,
    size,
    repeatable: true,
    prepare: async (size, user) => {
      const path = await fill(size, user)
      return (user) => user.send('GET', path)
    },
  }
}

async function withBookmarks(user: Caller, count: number, notes: string): Promise<void> {
  const rows = listOf(count, (n) => ({ url: `https://example.org/${n}`, notes }))
  await user.make('/v1/bookmarks/import', rows)
}

/** Another user lends the reader a card, edits it many times, and then perhaps takes it back. */
function assignment(name: string, ended: boolean): Case {
  return {
    name,
    size: 1200,
    repeatable: true,
    prepare: async (size, user, admin) => {
      const owner = await admin.newUser()
      const { id } = await owner.make('/v1/cards', {})
      await owner.make(`/v1/cards/${id}/lend`, { to: user.id })
      const operations = listOf(BATCH, () => ({ op: 'update', resource: 'cards', id, body: {} }))
      await inTurn(size / BATCH, () => owner.make('/v1/batch', { operations }))
      if (ended) await owner.make(`/v1/cards/${id}/recall`)
      return (user) => user.send('GET', '/v1/events?limit=1')
    },
  }
}

export const reads: Case[] = [
  assignment("Edits before a former assignee's feed", true),
  assignment("Edits before an assignee's feed", false),
  reading('Events of 3 MB, with limit=1000', 100, async (size, user) => {
    const path = await grownCard(user, 3, MEGABYTE)
    const blind = await user.newToken('cards:update') // Its answers leave the record out.
    await inTurn(size, () => blind.make(path, {}, 'PATCH'))
    return '/v1/events?limit=1000'
  }),
  reading('Rows of 1 MB, with limit=1000', 100, async (size, user) => {
    await inTurn(size, () => user.make('/v1/threads', { title: MEGABYTE }))
    return '/v1/threads?limit=1000'
  }),
  reading('Rows of 100 kB, sorted by their text', 100, async (size, user) => {
    await inTurn(size, (n) => user.make('/v1/threads', { title: MEGABYTE.slice(0, 1e5) + n }))
    return '/v1/threads?sort=title'
  }),
  reading('Words in each of 10 rows, searched for a phrase', 10_000, async (size, user) => {
    await withBookmarks(user, 10, `${'a '.repeat(size)}c b`)
    return `/v1/bookmarks?q="${'a+'.repeat(30)}b"`
  }),
  reading('Combining marks in each of 10 rows, under contains', 10_000, async (size, user) => {
    await withBookmarks(user, 10, `a${'\u0301\u0316'.repeat(size / 2)}`)
    return '/v1/bookmarks?notes.contains=b'
  }),
  reading('Values in an in filter', 300, async (size, user) => {
    await withBookmarks(user, 1000, 'a')
    return `/v1/bookmarks?title.in=${listOf(size, (n) => n.toString(36)).join()}`
  }),
  reading('Rows in an export', 5000, async (size, user) => {
    await withBookmarks(user, size, 'a')
    return '/v1/bookmarks/export?format=csv'
  }),
]
