// One request, with one large thing in it.
import { type Case, inTurn, listOf } from '../case.ts'

function posting(name: string, size: number, path: string, body: (size: number) => unknown): Case {
  return {
    name,
    size,
    prepare: (size) => {
      const made = body(size)
      const text = typeof made === 'string' ? made : JSON.stringify(made)
      return (user) => user.send('POST', path, text)
    },
  }
}

const url = 'https://example.org/'
const words = (size: number): string[] => listOf(size, (n) => `é${n.toString(36)}`)

export const values: Case[] = [
  posting('Combining marks in a text', 10_000, '/v1/bookmarks', (size) => ({
    url,
    notes: `a${'\u0301'.repeat(size / 2)}${'\u0316'.repeat(size / 2)}`,
  })),
  posting('Distinct words in a text', 10_000, '/v1/bookmarks', (size) => ({
    url,
    notes: words(size).join(' '),
  })),
  posting('Letters in a text without spaces', 30_000, '/v1/bookmarks', (size) => ({
    url,
    notes: 'ภาษาไทย中文字'.repeat(size / 10),
  })),
  {
    // Ten, since the search index puts a small record's entries off until 4 MB have gathered.
    name: 'Tags on each of 10 bookmarks',
    size: 10_000,
    prepare: (size) => {
      const bodies = listOf(10, (n) => JSON.stringify({ url: url + n, tags: words(size) }))
      return (user) => inTurn(10, (n) => user.send('POST', '/v1/bookmarks', bodies[n]))
    },
  },
  posting('Objects under uniqueItems', 2000, '/v1/cards', (size) => ({
    points: listOf(size, (x) => ({ x })),
  })),
  posting('Empty objects in a free-form field', 30_000, '/v1/cards', (size) => ({
    meta: { list: listOf(size, () => ({})) },
  })),
  posting('Keys in a free-form field', 8000, '/v1/cards', (size) => ({
    meta: Object.fromEntries(words(size).map((word) => [word, 1])),
  })),
  posting('Unknown keys in a body', 8000, '/v1/tasks', (size) =>
    Object.fromEntries(words(size).map((word) => [word, 1])),
  ),
  posting(
    'Digits in a number',
    100_000,
    '/v1/cards',
    (size) => `{"meta":{"n":1.${'0'.repeat(size)}}}`,
  ),
  {
    name: '1e308s in each of three patches',
    size: 17_000,
    prepare: async (size, user) => {
      const { id } = await user.make('/v1/cards', {})
      const list = listOf(size, () => '1e308').join()
      return (user) =>
        inTurn(3, (key) => user.send('PATCH', `/v1/cards/${id}`, `{"meta":{"${key}":[${list}]}}`))
    },
  },
  {
    name: 'Patches of 300,000 empty objects to one field',
    size: 1,
    prepare: async (size, user) => {
      const { id } = await user.make('/v1/cards', {})
      const list = listOf(300_000, () => '{}').join()
      return (user) =>
        inTurn(size, (key) =>
          user.send('PATCH', `/v1/cards/${id}`, `{"meta":{"${key}":[${list}]}}`),
        )
    },
  },
]
