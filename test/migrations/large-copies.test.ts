import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import pg from 'pg'
import { expect, test, vi } from 'vitest'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, defineResource } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'

const MiB = 2 ** 20
const owner = crypto.randomUUID()
const cards = (fields) => [defineResource({ name: 'cards', singular: 'Card', fields })]
const copy = (id, note) => `json_build_object('id', ${id}, 'owner', '${owner}',
  'created', now(), 'modified', now(), 'version', 1, 'note', ${note})`

/** Cards with a note, and `count` ids for them in public.ids. */
async function stored(count) {
  const database = await createDatabase({ role: 'superuser' })
  const folder = migrationsOf(cards({ note: Type.String() }))
  await migrate(database.url, readMigrations(folder))
  await database.sql(
    `create table public.ids as select n, gen_random_uuid() as id from generate_series(1, ${count}) n`,
  )
  return {
    ...database,
    folder,
    addRows: (note) =>
      database.sql(
        `insert into records.cards (id, owner, note) select id, '${owner}', ${note} from public.ids`,
      ),
    addEvents: (note) =>
      database.sql(`insert into typestate.events (id, owner, actor, "recordId", type, record)
        select nextval('typestate.event_ids'), '${owner}', '${owner}', id, 'cards.updated', ${copy('id', note)} from public.ids`),
    async evolve(fields, intents) {
      generateMigration(catalogOf(cards(fields)), folder, new Intents(intents))
      await migrate(database.url, readMigrations(folder), { warn: () => {} })
    },
  }
}

/** The most bytes that one statement of `work` sent or was sent. */
async function largestExchange(work) {
  const send = pg.Client.prototype.query
  let largest = 0
  const spy = vi
    .spyOn(pg.Client.prototype, 'query')
    .mockImplementation(async function (text, values) {
      const result = await send.call(this, text, values)
      largest = Math.max(largest, JSON.stringify([values, result.rows]).length)
      return result
    })
  await work().finally(() => spy.mockRestore())
  return largest
}

const large = `repeat('x', ${MiB})`

test.each([
  ['events', large],
  ['rows that small events take their value from', `''`],
])('a migration holds only a few large %s at a time', async (_name, past) => {
  await using database = await stored(12)
  await database.addRows(large)
  await database.addEvents(past)

  const stricter = { note: Type.String({ minLength: 1 }) }
  const largest = await largestExchange(() => database.evolve(stricter, { keep: ['cards.note'] }))

  expect(largest).toBeGreaterThan(MiB)
  expect(largest).toBeLessThan(6 * MiB)
  expect(
    await database.sql(`select from typestate.events where record::jsonb ->> 'note' = ${large}`),
  ).toHaveLength(12)
})

test('an answer with thousands of records is rewritten in one pass', async () => {
  await using database = await stored(3000)
  await database.addEvents(`'s3cret'`)
  await database.sql(`insert into typestate.idempotency_keys (owner, key, fingerprint, result, paths)
    select '${owner}', 'key', '',
      json_build_object('none', '[]'::json, 'made', json_agg(json_build_object('n', n, 'card', ${copy('id', `'s3cret'`)}) order by n)),
      jsonb_agg(jsonb_build_array('made', (n - 1)::text, 'card'))
    from public.ids`)
  await database.evolve({ text: Type.String() }, { rename: ['cards.note=text'] })

  const [{ result }] = await database.sql('select result::jsonb from typestate.idempotency_keys')
  const ids = await database.sql('select n, id from public.ids order by n')
  expect(result).toMatchObject({
    none: [],
    made: ids.map(({ n, id }) => ({ n, card: { id, text: 's3cret' } })),
  })
  expect(JSON.stringify(result)).not.toContain('note')
})

test("the start of an owner's feed moves once for many removed events", async () => {
  await using database = await stored(100)
  await database.addEvents(`'long'`)
  await database.sql(`create table public.writes ();
    create function public.note() returns trigger language plpgsql as 'begin insert into public.writes default values; return null; end';
    create trigger note after insert or update on typestate.expired_events for each row execute function public.note()`)
  const [last] = await database.sql('select max(id) as id from typestate.events')
  await database.evolve({ note: Type.String({ maxLength: 1 }) }, { keep: ['cards.note'] })

  expect(await database.sql('select id from typestate.expired_events')).toEqual([last])
  expect(await database.sql('table public.writes')).toHaveLength(1)
})

test('events agree with their rows on a random choice between two values', async () => {
  await using database = await stored(40)
  await database.addRows(`''`)
  await database.addEvents(`''`)
  await database.evolve(
    { note: Type.String(), trial: Type.Boolean() },
    { backfill: ['cards.trial=random() < 0.5'] },
  )

  expect(
    await database.sql(`select from typestate.events join records.cards on cards.id = "recordId"
      where record::jsonb -> 'trial' = to_jsonb(trial)`),
  ).toHaveLength(40)
})

test('events agree with their rows on what they read from a table that changes too', async () => {
  await using database = await stored(1)
  await database.addRows(`''`)
  await database.addEvents(`''`)
  const rates = defineResource({ name: 'rates', singular: 'Rate', fields: { n: Type.Integer() } })
  const evolve = async (fields, intents) => {
    generateMigration(catalogOf([rates, ...cards(fields)]), database.folder, new Intents(intents))
    await migrate(database.url, readMigrations(database.folder))
  }
  await evolve({ note: Type.String() }, {})
  await database.sql(`insert into records.rates (id, owner, n) values ('${owner}', '${owner}', 1)`)
  await evolve(
    { note: Type.String(), rate: Type.Integer() },
    { backfill: ['rates.n=n * 100', 'cards.rate=(select n from records.rates)'] },
  )

  expect(
    await database.sql(`select to_jsonb(rate) as row, record::jsonb -> 'rate' as event
      from records.cards, typestate.events`),
  ).toEqual([{ row: 100, event: 100 }])
})

test('files that are applied without their snapshot leave no misfit past the next start', async () => {
  await using database = await stored(1)
  await database.addEvents(`'big'`)
  const intents = new Intents({ backfill: ['cards.note=note::bigint'] })
  generateMigration(catalogOf(cards({ note: Type.Integer() })), database.folder, intents)
  const migrations = readMigrations(database.folder)
  await migrate(
    database.url,
    migrations.map(({ leadsTo, ...file }) => file),
  )
  const warn = vi.fn()
  await migrate(database.url, migrations, { warn })

  expect(await database.sql('select record from typestate.events')).toEqual([])
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('1 removed'))
})

test('a file that asks to refit a misspelt resource is refused', async () => {
  await using database = await stored(0)
  writeFileSync(join(database.folder, '0002_refit.sql'), "call typestate.refit('crads')")

  await expect(migrate(database.url, readMigrations(database.folder))).rejects.toThrow(
    /0002_refit.sql failed.*"records.crads" does not exist/,
  )
})
