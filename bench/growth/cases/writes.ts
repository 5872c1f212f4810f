// One write that reaches many rows, or one row many times.
import type { Caller } from '../caller.ts'
import { type Case, atOnce, inTurn, listOf } from '../case.ts'

const BATCH = 1000

async function commentsFile(size: number, user: Caller): Promise<[thread: string, csv: string]> {
  const { id } = await user.make('/v1/threads', { title: 'Busy' })
  return [id, `threadId,body\n${`${id},Hello\n`.repeat(size)}`]
}

/** Creates a record for each body, and returns their ids. */
async function createAll(user: Caller, resource: string, bodies: object[]): Promise<string[]> {
  const batches = await inTurn(Math.ceil(bodies.length / BATCH), (n) => {
    const some = bodies.slice(n * BATCH, (n + 1) * BATCH)
    return user.make('/v1/batch', {
      operations: some.map((body) => ({ op: 'create', resource, body })),
    })
  })
  return batches.flatMap(({ results }) => results.map(({ id }) => id))
}

/** Each for a node of its own. */
async function ballot(
  size: number,
  user: Caller,
  isSpoilt: (index: number) => boolean,
): Promise<object[]> {
  const nodes = await createAll(
    user,
    'nodes',
    listOf(size, () => ({})),
  )
  return nodes.map((nodeId, n) => ({ nodeId, spoilt: isSpoilt(n) }))
}

/** Hangs `size` nodes under one head, each on the one before or all on the head, and deletes it. */
function cascade(name: string, shape: 'chain' | 'fan'): Case {
  return {
    name,
    size: 4000,
    prepare: async (size, user) => {
      const { id: head } = await user.make('/v1/nodes', {})
      let last = head
      await inTurn(size / BATCH, async () => {
        const operations = listOf(BATCH, (n) => {
          const before = n ? { $ref: String(n - 1) } : last
          const parentId = shape === 'chain' ? before : head
          return { op: 'create', resource: 'nodes', as: String(n), body: { parentId } }
        })
        last = (await user.make('/v1/batch', { operations })).results.at(-1)?.id ?? last
      })
      return (user) => user.send('DELETE', `/v1/nodes/${head}`)
    },
  }
}

export const writes: Case[] = [
  cascade('A chain of cascading references', 'chain'),
  cascade('Records that cascade from one', 'fan'),
  {
    name: 'Comments imported into one thread',
    size: 2400,
    prepare: async (size, user) => {
      const [, csv] = await commentsFile(size, user)
      return (user) => user.send('POST', '/v1/comments/import', csv, 'text/csv')
    },
  },
  {
    name: 'The same, while nine more are posted to it',
    size: 2400,
    prepare: async (size, user) => {
      const [threadId, csv] = await commentsFile(size, user)
      return async (user) => {
        const imported = user.send('POST', '/v1/comments/import', csv, 'text/csv')
        await new Promise((resolve) => setTimeout(resolve, 200))
        const posted = await atOnce(9, () =>
          user.send('POST', '/v1/comments', { threadId, body: 'Too' }),
        )
        return [await imported, ...posted]
      }
    },
  },
  {
    name: 'Comments deleted with their thread',
    size: 1000,
    prepare: async (size, user) => {
      const [id, csv] = await commentsFile(size, user)
      await user.make('/v1/comments/import?format=csv', csv)
      return (user) => user.send('DELETE', `/v1/threads/${id}`)
    },
  },
  {
    name: 'Rows imported, of which a hook refuses every second',
    size: 1000,
    prepare: async (size, user) => {
      const rows = await ballot(size, user, (n) => n % 2 === 1)
      return (user) => user.send('POST', '/v1/votes/import', rows)
    },
  },
  {
    name: 'Single deletes in one transaction',
    size: 1000,
    prepare: async (size, user) => {
      const ids = await createAll(user, 'votes', await ballot(size, user, () => false))
      return (user) => user.send('POST', '/v1/withdrawals', { ids })
    },
  },
  {
    name: 'Updates to one record in a batch',
    size: 100,
    prepare: async (size, user) => {
      const { id } = await user.make('/v1/tasks', { name: 'Busy' })
      const operations = listOf(size, () => ({ op: 'update', resource: 'tasks', id, body: {} }))
      return (user) => user.send('POST', '/v1/batch', { operations })
    },
  },
  {
    name: 'A chain of tokens, revoked at its head',
    size: 200,
    prepare: async (size, user) => {
      const head = await user.newToken('*:*')
      let last = head
      await inTurn(size, async () => (last = await last.newToken('*:*')))
      return (user) => user.send('DELETE', `/v1/tokens/${head.id}`)
    },
  },
]
