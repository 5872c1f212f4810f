import { buffer } from 'node:stream/consumers'
import { SetupError } from '../../src/setup-error.ts'
import { SCHEMA_LOCK } from '../schema/locks.ts'
import { type Maintenance, maintain } from '../schema/maintenance.ts'
import { TEXT_SETTINGS, copyIn } from './copy.ts'
import { failedTo } from './failure.ts'
import { Sections } from './format.ts'
import type { Step } from './manifest.ts'
import { findObjects } from './objects.ts'
import type { Backup } from './open.ts'
import type { Observer, Summary } from './report.ts'

const UNCHANGED = 'Nothing was changed.'
/** More than a service keeps up for hours. At this rate the feed's 48 bits last for four centuries. */
const EVENTS_A_MS = 20
const CLOCK_SKEW_MS = 60 * 60_000

/**
 * Fills an empty database, in one transaction. It is then at the migrations that the source had:
 * later ones are left to the service's next start, which has the definitions that they need.
 */
export function restore(url: string, backup: Backup, observer: Observer): Promise<Summary> {
  const { manifest, size } = backup
  const { progress, warn } = observer
  return maintain(url, async (query, submit) => {
    // A service that starts meanwhile waits, and then finds the data.
    await query(`select pg_advisory_xact_lock(${SCHEMA_LOCK})`)
    await requireEmpty(query)
    // A function may name what is made after it.
    await query(`${TEXT_SETTINGS}; set local check_function_bodies = off`)
    for (const step of manifest.beforeRows) await take(query, step, warn)

    await using sections = new Sections(backup, (bytes) => progress('Loading rows', bytes, size))
    await buffer(sections.next()) // The manifest.
    let rows = 0
    const analyses: Step[] = []
    for (const table of manifest.tables) {
      const loaded = await copyIn(submit, table, sections.next()).catch(
        failedTo(`restore the rows of ${table.name}`, UNCHANGED),
      )
      rows += loaded
      // Told that a table is empty, the planner would go on scanning it as it grows.
      if (loaded) analyses.push({ of: `statistics of ${table.name}`, sql: `analyze ${table.name}` })
    }
    await sections.end()

    const steps = [...manifest.afterRows, ...analyses]
    for (const [done, step] of steps.entries()) {
      progress('Building indexes', done, steps.length)
      await take(query, step, warn)
    }
    await skipLostEventIds(query, manifest.taken)
    for (const name of manifest.leftOut) warn(`The backup does not hold: ${name}.`)
    return { taken: manifest.taken, tables: manifest.tables.length, rows, bytes: size }
  })
}

/** A host may have put schemas and extensions there. */
async function requireEmpty(query: Maintenance): Promise<void> {
  const { wholes } = await findObjects(query)
  const things = wholes.filter(({ name }) => !/^(schema|extension|default acl) /.test(name))
  const [first] = [...things.filter(({ name }) => name.startsWith('table ')), ...things]
  if (!first) return
  const services = await query(`
    select from pg_stat_activity
    where datname = current_database() and application_name in ('typestate-records read', 'typestate-records write')`)
  const why = services.length ? 'a service is running on it' : `it has the ${first.name}`
  throw new SetupError(
    `The database is not empty: ${why}. ${UNCHANGED} ` +
      'Restore into a new database or a new DATA_DIR, before the service first starts there.',
  )
}

async function take(
  query: Maintenance,
  { of, sql, isOptional }: Step,
  warn: Observer['warn'],
): Promise<void> {
  const fail = failedTo(`restore the ${of}`, UNCHANGED)
  if (!isOptional) return void (await query(sql).catch(fail))
  // By itself, since nothing is run of a text that the server cannot parse.
  await query('savepoint step').catch(fail)
  await query(`${sql}; release step`).catch(async (refusal: Error) => {
    await query('rollback to step; release step').catch(() => fail(refusal))
    warn(`Skipped \`${sql}\`: ${refusal.message}.`)
  })
}

/**
 * The source may have gone on after the snapshot, and its followers with it. If the ids that they saw
 * were given out again, their cursors would pass over the new events.
 */
async function skipLostEventIds(query: Maintenance, taken: string): Promise<void> {
  const elapsedMs = Math.max(0, Date.now() - Date.parse(taken)) + CLOCK_SKEW_MS
  await query(`select setval('typestate.event_ids', last_value + $1) from typestate.event_ids`, [
    elapsedMs * EVENTS_A_MS,
  ])
}
