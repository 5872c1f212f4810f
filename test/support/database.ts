import { randomBytes } from 'node:crypto'
import { mkdtempSync } from 'node:fs'
import { join } from 'node:path'
import pg from 'pg'
import { expect, inject } from 'vitest'
import { generateMigration } from '../../db/migrations/folder.ts'
import { Intents } from '../../db/migrations/intents.ts'
import { catalogOf } from '../../src/catalog.ts'
import type { Resources } from '../../src/resource/record.ts'

export const roles = ['superuser', 'plain owner'] as const

export async function query(url: string, text: string, values?: unknown[]) {
  const client = new pg.Client(url)
  await client.connect()
  try {
    return (await client.query(text, values)).rows
  } finally {
    await client.end()
  }
}

export interface DatabaseChoices {
  role?: (typeof roles)[number]
  /** Follows CREATE DATABASE. */
  clauses?: string
  server?: string
}

/** An empty database. A plain owner has no attribute but LOGIN. */
export async function createDatabase({
  role = 'plain owner',
  clauses = '',
  server = inject('serverUrl'),
}: DatabaseChoices = {}) {
  const name = `test_${randomBytes(8).toString('hex')}`
  const url = new URL(server)
  url.pathname = name
  const superuserUrl = url.href
  if (role === 'plain owner') {
    url.username = name
    url.password = randomBytes(16).toString('hex')
    await query(server, `create role ${name} login password '${url.password}'`)
    clauses += ` owner ${name}`
  }
  await query(server, `create database ${name} ${clauses}`)
  return {
    name,
    url: url.href,
    superuserUrl,
    /** Runs SQL behind the service's back. */
    sql: (text: string, values?: unknown[]) => query(superuserUrl, text, values),
    /** Ends every other connection, and waits until they are gone. */
    async disconnectAll() {
      await query(
        server,
        'select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = $1',
        [name],
      )
    },
    /** Waits until a statement is waiting for a lock. */
    async untilBlocked() {
      const waiting = `select from pg_stat_activity where datname = $1 and wait_event_type = 'Lock'`
      await expect.poll(() => query(server, waiting, [name]), { timeout: 10_000 }).not.toEqual([])
    },
    async [Symbol.asyncDispose]() {
      await query(server, `drop database ${name} with (force)`)
      await query(server, `drop role if exists ${name}`)
    },
  }
}

export type TestDatabase = Awaited<ReturnType<typeof createDatabase>>

/** A folder that holds the first migration of these resources. It goes when the run ends. */
export function migrationsOf(resources: Resources) {
  const folder = mkdtempSync(join(inject('scratch'), 'migrations-'))
  generateMigration(catalogOf(resources), folder, new Intents())
  return folder
}
