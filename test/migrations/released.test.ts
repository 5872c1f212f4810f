import { hash } from 'node:crypto'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { readMigrations } from '../../db/migrations/folder.ts'
import { libraryMigrations } from '../../db/schema/library.ts'
import { ROOT } from '../support/process.ts'

// Databases have had these, and will not have them again. Append to the lists; never change an entry.
test('migrations that have shipped stay as they were', () => {
  const library = libraryMigrations.map((sql) => hash('sha256', sql).slice(0, 12))
  const checksumsIn = (folder: string) =>
    readMigrations(join(ROOT, folder)).map(({ checksum }) => checksum.slice(0, 12))

  expect(library.slice(0, 5)).toEqual([
    'e6628184bc0f',
    '4b418abac5bc',
    'c4162c552db4',
    'b4f2e192c266',
    'd4ff4c9f9038',
  ])
  expect(checksumsIn('migrations')).toEqual(['eef8dde99813'])
  expect(checksumsIn('starter/migrations')).toEqual(['d5fa33267eb4'])
})
