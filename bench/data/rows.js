// Row `n` belongs to user `n % USERS` and has an id made of `n`, so nothing need be looked up.

export const USERS = 100

/** Below any UUIDv7 of today, so that new rows go to the end of an index as they do in real use. */
const ID_PREFIX = '00000000-0000-7000-8000-'

export const idOf = (row) => ID_PREFIX + String(row).padStart(12, '0')
export const idSql = (row, prefix = ID_PREFIX) => `'${prefix}' || lpad(${row}::text, 12, '0')`
export const ownerSql = (users, row) =>
  `('{${users.map(({ id }) => id)}}'::uuid[])[${row} % ${USERS} + 1]`

/** Every seeded row is older than this, and every row that a run creates is newer. */
export const SEEDED_BEFORE = '2025-01-01T00:00:00Z'

const NOTES = 'Worth a second reading for the part about planning and the figures near the end'
const TOPICS = 997

export const seededUrl = (row) => `https://example.org/articles/${row}`
export const titleOf = (serial) => `An article about topic ${serial}`

/** The body of a create. It is the size of a seeded row. */
export const newBookmark = (serial) => ({
  url: `https://example.org/new/${serial}`,
  title: titleOf(serial),
  notes: NOTES,
  tags: ['reading', 'new'],
  unread: true,
  savedAt: '2024-06-01T09:30:00.000Z',
})

const TIME = `timestamptz '${SEEDED_BEFORE}' - interval '1 year' + n * interval '1 second'`

/** SQL for each column of row `n`, by table. */
export function seededColumns(users) {
  const envelope = {
    id: `(${idSql('n')})::uuid`,
    owner: ownerSql(users, 'n'),
    created: TIME,
    modified: TIME,
  }
  return {
    bookmarks: {
      ...envelope,
      url: `'${seededUrl('')}' || n`,
      title: `'${titleOf('')}' || 1000000000 + n % ${TOPICS}`,
      notes: `'${NOTES}'`,
      tags: `array['reading', 'tag' || n % 23]`,
      unread: 'n % 3 = 0',
      savedAt: TIME,
    },
    tasks: { ...envelope, name: `'Task ' || n`, state: `'new'`, stateData: `'{}'::jsonb` },
  }
}
