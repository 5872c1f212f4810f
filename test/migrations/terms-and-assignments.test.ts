// Rows and events that were stored under the library's first five migrations.
import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { migrationsFor } from '../../db/migrations/folder.ts'
import { libraryMigrations } from '../../db/schema/library.ts'
import { openDatabase } from '../../index.ts'
import { resources } from '../../resources/index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, query, roles } from '../support/database.ts'
import { ROOT } from '../support/process.ts'
import { kept } from '../support/service.ts'

const migrations = join(ROOT, 'migrations')
const [owner, first, second] = [randomUUID(), randomUUID(), randomUUID()]

/** For each document, the assignee at each of its events, and then the one in its row. */
const DOCUMENTS = {
  lasting: [[null, first, first], first],
  ended: [[null, first, null], null],
  renewed: [[first, null, first], first],
  'handed on': [[first, second], second],
  'taken by a migration': [[first], null],
}

describe.each(roles)('as a %s', async (role) => {
  const database = kept(await createDatabase({ role }))
  const [initial] = migrationsFor(catalogOf(resources), migrations)
  await query(
    database.url,
    `${libraryMigrations.slice(0, 5).join(';')}; ${initial.sql};
    insert into typestate.library_migrations select generate_series(1, 5);
    insert into typestate.migrations values ('${initial.name}', '${initial.checksum}');
    insert into typestate.users select id::uuid, id from unnest(array['${owner}', '${first}', '${second}']) id;
    insert into records.bookmarks (id, owner, url, title)
      select gen_random_uuid(), '${owner}', 'https://example.org/' || md5(title), title
      from unnest(array['مَدْرَسَة', 'שָׁלוֹם', 'ภาษาไทยง่ายมาก', 'Café', '東京', 'plain']) title`,
  )
  for (const [title, [assignees, reviewer]] of Object.entries(DOCUMENTS)) {
    await database.sql(
      `with document as (
        insert into records.documents (id, owner, title, state, "stateData") values (gen_random_uuid(), $1, $2, $3, $4) returning *
      ) insert into typestate.events
        select nextval('typestate.event_ids'), now(), $1, $1, id, assignee, 'documents.updated',
          to_jsonb(document) - '_terms' - '_assignee' || jsonb_build_object('title', $2 || ' ' || n)
        from document, unnest($5::uuid[]) with ordinality step(assignee, n)`,
      [
        owner,
        title,
        reviewer ? 'review' : 'draft',
        reviewer ? { reviewer, comments: [] } : {},
        assignees,
      ],
    )
  }
  const rows = () =>
    database.sql('select title, version, modified, xmin::text from records.bookmarks order by url')
  const before = await rows()
  const db = kept(await openDatabase({ url: database.url, resources, migrations }))

  test.each([
    ['مدرسة', 'مَدْرَسَة'],
    ['שלום', 'שָׁלוֹם'],
    ['ภาษาไทย', 'ภาษาไทยง่ายมาก'],
    ['cafe', 'Café'],
  ])('q=%s finds a stored %s', async (q, title) => {
    expect((await db.read(owner, (tx) => tx.bookmarks.list({ q }))).items).toMatchObject([
      { title },
    ])
  })

  test('only rows whose terms change are written, and to their owner nothing has happened', async () => {
    const after = await rows()
    const written = after.filter(({ xmin }, index) => xmin !== before[index].xmin)

    expect(written.map(({ title }) => title).sort()).toEqual(['שָׁלוֹם', 'مَدْرَسَة', 'ภาษาไทยง่ายมาก'])
    expect(after).toEqual(before.map((row) => ({ ...row, xmin: expect.any(String) })))
    expect((await db.events(owner).list({ type: 'bookmarks' })).items).toEqual([])
  })

  test('an assignee keeps the events of the assignments that last, and the owner all', async () => {
    const seenBy = async (user) =>
      (await db.events(user).list()).items.map(({ record }) => record.title)

    expect(await seenBy(first)).toEqual(['lasting 2', 'lasting 3', 'renewed 3'])
    expect(await seenBy(second)).toEqual(['handed on 2'])
    expect(await seenBy(owner)).toHaveLength(12)
  })
})
