// A project's migrations: numbered SQL files, and the snapshot that the last generated one led to.
import { hash } from 'node:crypto'
import { existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import type { Catalog } from '../../src/catalog.ts'
import { isObject, own } from '../../src/json.ts'
import { SetupError } from '../../src/setup-error.ts'
import { diff } from './diff.ts'
import type { Intents } from './intents.ts'
import { type Snapshots, snapshotOf } from './snapshot.ts'

export interface Migration {
  readonly name: string
  readonly sql: string
  readonly checksum: string
}

interface SnapshotFile {
  readonly format: number
  /** The last migration that was generated. Two branches that each add one conflict here. */
  readonly after?: string | undefined
  readonly resources: Snapshots
  /** For `--redo`: what has changed since before that migration, as it then was, or null if it is new. */
  readonly undo?: Readonly<Record<string, Snapshots[string] | null>>
}

const SNAPSHOT = 'snapshot.json'
const FORMAT = 1

export function readMigrations(folder: string): Migration[] {
  const names = existsSync(folder)
    ? readdirSync(folder).filter((name) => /^[^.].*\.sql$/i.test(name))
    : []
  return names.sort().map((name) => {
    const path = join(folder, name)
    if (!/^\d{4}_/.test(name)) throw new SetupError(`${path} needs a number, as in 0002_name.sql.`)
    const sql = readText(path)
    if (/(^|;)\s*(commit|rollback)\b/i.test(sql.replace(/--.*|'[^']*'/g, ''))) {
      throw new SetupError(
        `${path} ends its own transaction. Remove that: migrations all run in one.`,
      )
    }
    return { name, sql, checksum: hash('sha256', sql.trim()) }
  })
}

/** The migrations, once it is sure that they lead to these definitions. */
export function migrationsFor(catalog: Catalog, folder: string): Migration[] {
  const migrations = readMigrations(folder)
  const drifted = differences(
    readSnapshot(folder, migrations).resources,
    snapshotOf(catalog),
    'definition',
  )
  // A script may open a database with only some of its resources.
  const ours = drifted.filter((name) => catalog.models.has(name))
  if (!ours.length) return migrations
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
  { name: label, redo }: { name?: string; redo?: boolean } = {},
): Generated {
  const migrations = readMigrations(folder)
  const snapshot = readSnapshot(folder, migrations)
  const replaced = redo ? migrations.pop()?.name : undefined
  if (redo && (!snapshot.undo || replaced !== snapshot.after)) {
    throw new SetupError(
      '--redo takes back the last migration only if it was generated, and no other follows it.',
    )
  }
  const before = redo ? undone(snapshot) : snapshot.resources
  const resources = snapshotOf(catalog)
  const sql = diff(before, resources, intents)
  const changed = differences(before, resources, 'definition', 'table')
  if (!sql && !changed.length && !redo) return { changed }

  const number = String(Number(migrations.at(-1)?.name.slice(0, 4) ?? 0) + 1).padStart(4, '0')
  const words =
    label ?? (migrations.length ? changed.slice(0, 3).join('_') || 'backfill' : 'initial')
  const name = sql ? `${number}_${words.replace(/\W+/g, '_')}.sql` : undefined
  const previous = Object.fromEntries(
    changed.map((resource) => [resource, own(before, resource) ?? null]),
  )
  const undo = name
    ? previous
    : redo
      ? undefined
      : snapshot.undo && { ...previous, ...snapshot.undo }
  const after = name ?? (redo ? migrations.at(-1)?.name : snapshot.after)

  mkdirSync(folder, { recursive: true })
  if (replaced) rmSync(join(folder, replaced))
  if (name) writeFileSync(join(folder, name), sql, { flag: 'wx' })
  const next: SnapshotFile = { format: FORMAT, after, resources, undo }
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
  let snapshot: SnapshotFile
  try {
    snapshot = JSON.parse(readText(path)) as SnapshotFile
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

/** Git and editors on Windows change line ends and add a byte-order mark. Neither is an edit. */
function readText(path: string): string {
  return readFileSync(path, 'utf8')
    .replace(/^\ufeff/, '')
    .replaceAll('\r\n', '\n')
}
