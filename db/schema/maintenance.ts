import pg from 'pg'
import { limits } from '../../src/limits.ts'
import { SetupError } from '../../src/setup-error.ts'
import { SETTINGS, type Settings, setting } from '../connection/settings.ts'
import { whyUnreachable } from '../connection/unreachable.ts'
import type { Maintenance, Submit } from './maintenance-query.ts'
import { actAsOwner, explainRefusal } from './ownership.ts'
import { checkServer } from './requirements.ts'

export type { Maintenance, Submit }

const UNLIMITED: Settings = {
  // With this off, a policy that would hide rows raises an error instead.
  row_security: 'off',
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  transaction_timeout: { ifWrong: '0' }, // New in PostgreSQL 17.
}
export const SET_UP = `select ${setting({ ...SETTINGS, ...UNLIMITED }, 'true')}`
const BEGIN = `begin isolation level read committed; ${SET_UP}`

/**
 * One transaction on a connection of its own, as the tables' owner: it sees every user's rows and
 * has no time limit. Only one request reaches it: the admin's, to erase a user.
 */
export async function maintain<T>(
  url: string,
  work: (query: Maintenance, submit: Submit) => Promise<T>,
): Promise<T> {
  const client = await connect(url)
  const query: Maintenance = async <Row>(text: string, values?: unknown[]) =>
    (await client.query(text, values)).rows as Row[]
  const submit: Submit = (stream) => void client.query(stream as pg.Submittable)
  try {
    await query(BEGIN).catch(explainSettings)
    await checkServer(query)
    const owners = await actAsOwner(query)
    const result = await work(query, submit).catch((error: unknown) => {
      throw explainRefusal(error, owners)
    })
    await query('commit')
    return result
  } finally {
    await client.end()
  }
}

async function connect(url: string): Promise<pg.Client> {
  try {
    const client = new pg.Client({
      connectionString: url,
      application_name: 'typestate-records maintenance',
      connectionTimeoutMillis: limits.connectionWaitMs,
    })
    client.on('error', () => {}) // The query in flight reports it.
    await client.connect()
    return client
  } catch (cause) {
    const why = whyUnreachable(cause, url, 'DATABASE_URL')
    throw new SetupError(`Cannot connect to PostgreSQL: ${why}`, { cause })
  }
}

/** Only one of the settings takes a privilege. */
function explainSettings(cause: unknown): never {
  if (!(cause instanceof pg.DatabaseError && cause.code === '42501')) throw cause
  throw new SetupError(
    "session_replication_role must be origin, or references may go unchecked. As a superuser, use ALTER ROLE … SET session_replication_role = 'origin'.",
    { cause },
  )
}
