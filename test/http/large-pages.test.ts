import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { ROOT } from '../support/process.ts'
import { kept, startService } from '../support/service.ts'
import { workOf } from '../support/work.ts'

const MiB = 2 ** 20
const ROWS = 50

const service = kept(await startService())
const { database } = service
const user = await service.user()

// Random text does not compress, so the pages that PostgreSQL reads tell how many values it opened.
const content = randomBytes(500_000).toString('hex')
const document = await user.create('documents', { title: 'large', content })
await database.sql(`
  alter table records.documents set (autovacuum_enabled = false, toast.autovacuum_enabled = false);
  alter table typestate.events set (autovacuum_enabled = false, toast.autovacuum_enabled = false);
  insert into records.documents (id, owner, title, content)
    select gen_random_uuid(), owner, title, content from records.documents, generate_series(2, ${ROWS});
  insert into typestate.events
    select nextval('typestate.event_ids'), at, owner, actor, "recordId", null, 'documents.updated', record
    from typestate.events, generate_series(2, ${ROWS})`)

const opened = async (task) => (await workOf(database, task)).largeBytes / MiB

describe('of fifty rows of 1 MB, PostgreSQL opens about as many as fit the page', () => {
  test.each([
    '/v1/documents?limit=1000',
    '/v1/documents?limit=1000&sort=title,-modified',
    '/v1/documents?limit=1000&sort=state',
    '/v1/documents?limit=1000&q=large',
    '/v1/events?limit=1000',
    `/v1/documents/${document.id}/history?limit=1000`,
  ])('%s', async (path) => {
    let page
    const megabytes = await opened(async () => (page = (await user.get(path)).body))

    expect(page.items).toHaveLength(17)
    expect(page.next).not.toBeNull()
    expect(megabytes).toBeLessThan(25)
  })
})

test('follow() delivers every large event, and opens each once', async () => {
  await using db = await openDatabase({
    url: database.url,
    resources,
    migrations: join(ROOT, 'migrations'),
  })
  const expected = (
    await database.sql('select id::text from typestate.events order by events.id')
  ).map(({ id }) => id)
  const followed = []
  const megabytes = await opened(async () => {
    for await (const { id } of db.events(user.id).follow()) if (followed.push(id) === ROWS) break
  })

  expect(followed).toEqual(expected)
  expect(megabytes).toBeLessThan(1.3 * ROWS)
})

test('a stream that is not read holds back all but a few events', async () => {
  const megabytes = await opened(async () => {
    const { body } = await fetch(`${service.address}/v1/events`, {
      headers: { authorization: `Bearer ${user.token}`, accept: 'text/event-stream' },
    })
    await body.cancel()
  })

  expect(megabytes).toBeGreaterThan(0.9)
  expect(megabytes).toBeLessThan(15)
})

test.each(['-created', 'title'])('an export by %s opens each row once', async (sort) => {
  let file
  const megabytes = await opened(
    async () => (file = await user.get(`/v1/documents/export?format=ndjson&sort=${sort}`)),
  )

  expect(file.text.trimEnd().split('\n')).toHaveLength(ROWS)
  expect(megabytes).toBeLessThan(1.1 * ROWS)
})
