import { cpSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { migrate } from '../../db/migrations/apply.ts'
import { generateMigration, migrationsFor, readMigrations } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { Type, defineResource, writeOnly } from '../../index.ts'
import { catalogOf } from '../../src/catalog.ts'
import { createDatabase, migrationsOf } from '../support/database.ts'

const notes = (fields = {}, more = {}) => [
  defineResource({ name: 'notes', singular: 'Note', fields, ...more }),
]
const withText = (text) => notes({ text })
const withState = (data) => notes({}, { initial: 'on', states: { on: data } })
const choice = (...names) => Type.Union(names.map((name) => Type.Literal(name)))
const generate = (folder, resources, intents = {}) =>
  generateMigration(catalogOf(resources), folder, new Intents(intents))

const text = Type.String()
const maybe = Type.Optional(text)

test.each([
  [withText(text), [], '--drop notes '],
  [withText(text), notes(), '--drop notes.text'],
  [withText(text), notes({ body: text }), '--rename notes.text=body'],
  [notes(), withText(text), '--backfill "notes.text='],
  [withText(text), withText(Type.Integer()), 'notes.text changes from text to integer'],
  [withText(text), withText(Type.Array(text)), 'from text to a list of text'],
  [withText(maybe), withText(text), 'notes.text is now required'],
  [withText(text), withText(Type.String({ maxLength: 9 })), '--keep notes.text'],
  [withText(choice('a', 'b')), withText(choice('a', 'c')), 'stricter rules'],
  [
    withText(Type.Object({ a: text, b: maybe })),
    withText(Type.Object({ a: text })),
    'stricter rules',
  ],
  [withText(Type.Object({})), withText(Type.Object({ a: maybe })), 'stricter rules'],
  [
    withText(Type.Record(Type.Integer(), text)),
    withText(Type.Record(text, Type.Number())),
    'stricter rules',
  ],
  [
    withText(Type.Record(Type.Integer(), text)),
    withText(Type.Object({ a: maybe })),
    'stricter rules',
  ],
  [withText(writeOnly(text)), withText(text), 'its stored secrets would be served'],
  [withState({ key: maybe }), withState({}), '--drop notes.on.key'],
  [withState({}), notes({}, { initial: 'up', states: { up: {} } }), '--map-state notes.on=<state>'],
  [withState({}), notes(), '--drop notes.state'],
])(
  'change %# could lose or strand data, and is refused with the way to say what was meant',
  (before, after, advice) => {
    const folder = migrationsOf(before)
    const snapshot = readFileSync(join(folder, 'snapshot.json'), 'utf8')

    expect(() => generate(folder, after)).toThrow(advice)
    expect(readdirSync(folder)).toEqual(['0001_initial.sql', 'snapshot.json'])
    expect(readFileSync(join(folder, 'snapshot.json'), 'utf8')).toBe(snapshot)
  },
)

test.each([
  [Type.String({ maxLength: 9 }), Type.String({ maxLength: 10 })],
  [Type.Object({ a: text }), Type.Object({ a: maybe, b: maybe })],
  [Type.Record(Type.Integer(), text), Type.Record(text, text)],
  [Type.Record(Type.Integer(), choice('a', 'b')), Type.Record(Type.Integer(), text)],
])('looser rule %# needs no SQL, but is recorded', (before, after) => {
  const folder = migrationsOf(withText(before))

  expect(() => migrationsFor(catalogOf(withText(after)), folder)).toThrow(
    'have drifted from the migrations',
  )
  expect(generate(folder, withText(after))).toEqual({ changed: ['notes'] })
  expect(migrationsFor(catalogOf(withText(after)), folder)).toHaveLength(1)
})

test('a new description, or another order of fields, is no change', () => {
  const folder = migrationsOf(notes({ a: text, b: text }))
  expect(generate(folder, notes({ b: Type.String({ description: 'New.' }), a: text }))).toEqual({
    changed: [],
  })
})

test('a flag that matches no change is refused', () => {
  expect(() =>
    generate(migrationsOf(withText(text)), withText(text), { drop: ['notes.txet'] }),
  ).toThrow('--drop notes.txet matches no change')
})

test('the SQL is readable', () => {
  const { file } = generate(
    migrationsOf(withText(text)),
    notes({ body: text, size: Type.Integer() }, { unique: ['body'] }),
    {
      rename: ['notes.text=body'],
      backfill: ['notes.size=length(body)'],
    },
  )

  expect(readFileSync(file, 'utf8')).toMatchInlineSnapshot(`
    "-- Rename
    alter table records."notes" rename "text" to "body";
    call typestate.rename_field('notes', 'text', 'body');

    -- Add columns
    alter table records."notes" add "size" bigint;

    -- Carry the data over
    call typestate.rewrite_copies('notes', array[
      ['size', $$to_jsonb((length(body))::bigint)$$]
    ]);
    update records."notes" set
      "size" = length(body),
      version = version + 1;

    -- Settle columns
    alter table records."notes" alter "size" set not null;

    -- Add keys, indexes and policies
    call typestate.refuse_duplicates('notes', 'body');
    create unique index "notes.body.unique" on records."notes" (owner, md5("body"));

    -- verify notes.size: select id, to_json("size")::text as value from records."notes"
    --   fits {"type":"integer","minimum":-9007199254740991,"maximum":9007199254740991}
    "
  `)
})

test('--redo replaces the last migration, as often as it takes', () => {
  const folder = migrationsOf(withText(text))
  const redo = (resources, intents) =>
    generateMigration(catalogOf(resources), folder, new Intents(intents), { redo: true })
  generate(folder, notes({ body: maybe }), { drop: ['notes.text'] })
  redo(notes({ other: text }), { rename: ['notes.text=other'] })
  const { file } = redo(notes({ body: text }), { rename: ['notes.text=body'] })

  expect(readFileSync(file, 'utf8')).toContain('rename "text" to "body"')
  expect(migrationsFor(catalogOf(notes({ body: text })), folder)).toHaveLength(2)
  redo(withText(text), {})
  expect(migrationsFor(catalogOf(withText(text)), folder)).toHaveLength(1)
  expect(() => redo(withText(text), {})).toThrow('only if it was generated')
})

test('a default may say commit', async () => {
  await using database = await createDatabase()
  const folder = migrationsOf(withText(Type.String({ default: 'Steps;\ncommit it' })))
  expect((await migrate(database.url, readMigrations(folder))).pending).toHaveLength(1)
})

describe('two branches', () => {
  const both = notes({ a: maybe, b: maybe })

  /** Their files together, with the snapshot of the second. */
  function mergedFolder() {
    const [ours, theirs] = [migrationsOf(notes()), migrationsOf(notes())]
    generateMigration(catalogOf(notes({ a: maybe })), ours, new Intents(), { name: 'a' })
    generateMigration(catalogOf(notes({ b: maybe })), theirs, new Intents(), { name: 'b' })
    cpSync(theirs, ours, { recursive: true })
    return ours
  }

  test('that each added a migration are noticed, and merge when one is generated again', async () => {
    await using database = await createDatabase()
    const folder = mergedFolder()
    const advice = /two branches.*0002_a.sql, 0002_b.sql. To merge/
    expect(() => migrationsFor(catalogOf(both), folder)).toThrow(advice)
    expect(() => generate(folder, both)).toThrow(advice)
    expect(() => generateMigration(catalogOf(both), folder, new Intents(), { redo: true })).toThrow(
      advice,
    )

    rmSync(join(folder, '0002_a.sql'))
    generate(folder, both)
    const { pending } = await migrate(database.url, migrationsFor(catalogOf(both), folder))
    expect(pending).toEqual(['0001_initial.sql', '0002_b.sql', '0003_notes.sql'])
  })

  test('whose snapshots were merged by hand are served, and --merged is needed only once', async () => {
    await using database = await createDatabase()
    const folder = mergedFolder()
    const read = (from) => JSON.parse(readFileSync(join(from, 'snapshot.json'), 'utf8'))
    const { resources } = read(migrationsOf(both))
    writeFileSync(join(folder, 'snapshot.json'), JSON.stringify({ ...read(folder), resources }))
    expect(migrationsFor(catalogOf(both), folder)).toHaveLength(3)

    generateMigration(catalogOf(both), folder, new Intents(), { merged: true })
    generate(folder, notes({ a: maybe, b: maybe, c: maybe }))
    expect((await migrate(database.url, readMigrations(folder))).pending).toHaveLength(4)
  })

  test('are not suspected of a hand-written file that shares a number', () => {
    const folder = migrationsOf(notes())
    writeFileSync(join(folder, '0001_mine.sql'), '-- Rename\nselect 1')
    expect(generate(folder, both).file).toContain('0002_notes.sql')
  })
})

describe('history', () => {
  test('takes hand-written files and Windows line ends, but no edit, gap or late arrival', async () => {
    await using database = await createDatabase()
    const folder = migrationsOf(withText(text))
    const apply = () => migrate(database.url, readMigrations(folder))
    const write = (name: string, sql: string) => writeFileSync(join(folder, name), sql)
    write('0003_mine.sql', 'select 1;\nselect 2;')
    expect((await apply()).pending).toEqual(['0001_initial.sql', '0003_mine.sql'])

    write('0003_mine.sql', '\ufeffselect 1;\r\nselect 2;\r\n')
    expect((await apply()).pending).toEqual([])
    write('0002_late.sql', 'select 1')
    await expect(apply()).rejects.toThrow('0002_late.sql comes before 0003_mine.sql')
    write('0003_mine.sql', 'select 3')
    await expect(apply()).rejects.toThrow('not the file that this database had applied')
    rmSync(join(folder, '0003_mine.sql'))
    await expect(apply()).rejects.toThrow('It is newer than this code')
  })

  test.each([
    ['mine.sql', 'select 1', 'needs a number'],
    ['snapshot.json', '{', 'is not JSON'],
    ['snapshot.json', '{\n<<<<<<< HEAD', 'holds a merge conflict. To merge'],
    ['snapshot.json', '{"format":2}', 'from a newer typestate-records'],
    [
      'snapshot.json',
      '{"format":1,"after":"0002_gone.sql","resources":{}}',
      '0002_gone.sql, which is missing',
    ],
  ])('a folder with a bad %s is refused', (name, content, message) => {
    const folder = migrationsOf(withText(text))
    writeFileSync(join(folder, name), content)

    expect(() => migrationsFor(catalogOf(withText(text)), folder)).toThrow(message)
  })
})
