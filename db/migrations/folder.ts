// A project's migrations: numbered SQL files, and the snapshot that the last generated one led to.
import { hash } from 'node:crypto'
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import type { Catalog } from '../../src/catalog.ts'
import { isObject, own } from '../../src/json.ts'
import { SetupError } from '../../src/setup-error.ts'
import { HOW_TO_MERGE, rivalsAmong, unmerged } from './branches.ts'
import { diff } from './diff.ts'
import type { Intents } from './intents.ts'
import type { Migration } from './migration.ts'
import { type Snapshots, snapshotOf } from './snapshot.ts'
import { portable, readText } from './text.ts'

interface SnapshotFile {
  readonly format: number
  /** The last migration that was generated. Two branches that each add one conflict here. */
  readonly after?: string | undefined
  /** The files from other branches that it has been said to account for. */
  readonly merged?: readonly string[] | undefined
  readonly resources: Snapshots
  /** For `--redo`: what has changed since before that migration, as it then was, or null if it is new. */
  readonly undo?: Readonly<Record<string, Snapshots[string] | null>>
}

const SNAPSHOT = 'snapshot.json'
const FORMAT = 1

/** The migrations, where there are no definitions at hand to hold the snapshot against. */
export function readMigrations(folder: string): Migration[] {
  const migrations = readFiles(folder)
  try {
    const snapshot = readSnapshot(folder, migrations)
    return rivalsAmong(migrations, snapshot).length ? migrations : leading(migrations, snapshot)
  } catch (error) {
    // The files can be applied without it. Whatever has the definitions will say what is wrong.
    if (error instanceof SetupError) return migrations
    throw error
  }
}

function leading(migrations: readonly Migration[], { resources }: SnapshotFile): Migration[] {
  return migrations.map((each) =>
    each === migrations.at(-1) ? { ...each, leadsTo: resources } : each,
  )
}

function readFiles(folder: string): Migration[] {
  const names = existsSync(folder)
    ? readdirSync(folder).filter((name) => /^[^.].*\.sql$/i.test(name))
    : []
  return names.sort().map((name) => {
    const path = join(folder, name)
    if (!/^\d{4}_/.test(name)) throw new SetupError(`${path} needs a number, as in 0002_name.sql.`)
    const sql = readText(path)
    return { name, sql, checksum: hash('sha256', sql.trim()) }
  })
}

/** The migrations, once it is sure that they lead to these definitions. */
export function migrationsFor(catalog: Catalog, folder: string): Migration[] {
  const migrations = readFiles(folder)
  const snapshot = readSnapshot(folder, migrations)
  const drifted = differences(snapshot.resources, snapshotOf(catalog), 'definition')
  // A script may open a database with only some of its resources.
  const ours = drifted.filter((name) => catalog.models.has(name))
  if (!ours.length) return leading(migrations, snapshot)
  const rivals = rivalsAmong(migrations, snapshot)
  if (rivals.length) throw unmerged(rivals)
  throw new SetupError(
    `The definitions have drifted from the migrations in ${folder}: ${ours.join(', ')}. ` +
      'Run `typestate-records migrate generate <module>`.',
  )
}

export interface Generated {
  readonly changed: readonly string[]
  /** Absent when the changes need no SQL. */
  readonly file?: string
}

export function generateMigration(
  catalog: Catalog,
  folder: string,
  intents: Intents,
  { name: label, redo, merged: isMerged }: { name?: string; redo?: boolean; merged?: boolean } = {},
): Generated {
  const migrations = readFiles(folder)
  const snapshot = readSnapshot(folder, migrations)
  const rivals = rivalsAmong(migrations, snapshot)
  const replaced = redo ? migrations.pop()?.name : undefined
  if (redo && (!snapshot.undo || replaced !== snapshot.after)) {
    throw new SetupError(
      '--redo takes back the last migration only if it was generated, and no other follows it.',
    )
  }
  const before = redo ? undone(snapshot) : snapshot.resources
  const resources = snapshotOf(catalog)
  const changed = differences(before, resources, 'definition', 'table')
  if (rivals.length && changed.length && !isMerged) throw unmerged(rivals)
  const sql = portable(diff(before, resources, intents))
  if (!sql && !changed.length && !redo && !isMerged) return { changed }

  const number = String(Number(migrations.at(-1)?.name.slice(0, 4) ?? 0) + 1).padStart(4, '0')
  const words =
    label ?? (migrations.length ? changed.slice(0, 3).join('_') || 'backfill' : 'initial')
  const name = sql ? `${number}_${words.replace(/\W+/g, '_')}.sql` : undefined
  const previous = Object.fromEntries(
    changed.map((resource) => [resource, own(before, resource) ?? null]),
  )
  // A change that needs no SQL counts as part of the last file, and is taken back with it.
  const earlier = redo || isMerged ? undefined : snapshot.undo
  const undo = name ? previous : earlier && { ...previous, ...earlier }
  const after = name ?? (redo ? migrations.at(-1)?.name : snapshot.after)

  mkdirSync(folder, { recursive: true })
  if (replaced) rmSync(join(folder, replaced))
  if (name) writeFileSync(join(folder, name), sql, { flag: 'wx' })
  const merged = isMerged ? [...(snapshot.merged ?? []), ...rivals] : snapshot.merged
  const next: SnapshotFile = { format: FORMAT, after, merged, resources, undo }
  writeFileSync(join(folder, SNAPSHOT), `${JSON.stringify(next, null, 2)}\n`)
  return { changed, file: name && join(folder, name) }
}

function undone({ resources, undo }: SnapshotFile): Snapshots {
  const entries = Object.entries({ ...resources, ...undo })
  return Object.fromEntries(
    entries.filter((entry): entry is [string, Snapshots[string]] => entry[1] !== null),
  )
}

function readSnapshot(folder: string, migrations: readonly Migration[]): SnapshotFile {
  const path = join(folder, SNAPSHOT)
  const damaged = (how: string): Error =>
    new SetupError(`${path} ${how}. Restore the folder from version control.`)
  if (!existsSync(path)) {
    if (migrations.length) throw damaged('is missing')
    return { format: FORMAT, resources: {} }
  }
  const text = readText(path)
  if (/^<{7}/m.test(text)) {
    throw new SetupError(`${path} is not JSON: it holds a merge conflict. ${HOW_TO_MERGE}`)
  }
  let snapshot: SnapshotFile
  try {
    snapshot = JSON.parse(text) as SnapshotFile
  } catch {
    throw damaged('is not JSON')
  }
  if (snapshot?.format > FORMAT)
    throw new SetupError(`${path} is from a newer typestate-records. Upgrade it.`)
  if (!isObject(snapshot?.resources)) throw damaged('is not a snapshot')
  if (snapshot.after && !migrations.some(({ name }) => name === snapshot.after)) {
    throw damaged(`was written with ${snapshot.after}, which is missing`)
  }
  return snapshot
}

function differences(
  before: Snapshots,
  after: Snapshots,
  ...aspects: (keyof Snapshots[string])[]
): string[] {
  return Object.keys({ ...before, ...after }).filter((name) =>
    aspects.some(
      (aspect) => !isDeepStrictEqual(own(before, name)?.[aspect], own(after, name)?.[aspect]),
    ),
  )
}
