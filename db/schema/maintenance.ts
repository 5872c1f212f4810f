import pg from 'pg'
import { limits } from '../../src/limits.ts'
import { SetupError } from '../../src/setup-error.ts'
import { REQUEST_ROLE } from '../connection/preamble.ts'

export type Maintenance = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>

/**
 * One transaction on a connection of its own, as the tables' owner: it sees every user's rows and
 * has no time limit. No request can reach it.
 */
export async function maintain<T>(
  url: string,
  work: (query: Maintenance) => Promise<T>,
): Promise<T> {
  const client = await connect(url)
  const query: Maintenance = async <Row>(text: string, values?: unknown[]) =>
    (await client.query(text, values)).rows as Row[]
  try {
    // With row_security off, a policy that would hide rows raises an error instead.
    await query(
      'begin isolation level read committed; set local row_security = off; set local statement_timeout = 0',
    )
    await checkServer(query)
    const result = await work(query)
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
    const { message, code } = cause as NodeJS.ErrnoException
    throw new SetupError(
      `Cannot connect to PostgreSQL: ${message || code}. Check DATABASE_URL, and that the server is up.`,
      { cause },
    )
  }
}

async function checkServer(query: Maintenance): Promise<void> {
  const [server] = await query<{
    version: number
    encoding: string
    isolation: string
    owner: boolean
  }>(`
    select current_setting('server_version_num')::int as version,
      current_setting('server_encoding') as encoding,
      current_setting('default_transaction_isolation') as isolation,
      exists (select from pg_roles where rolname = '${REQUEST_ROLE}' and pg_has_role(oid, 'member')) as owner`)
  if (!server || server.version < 150000) throw new SetupError('PostgreSQL 15 or later is needed.')
  if (server.encoding !== 'UTF8') {
    throw new SetupError(
      `The database's encoding is ${server.encoding}. Create it with ENCODING 'UTF8'.`,
    )
  }
  // A lone statement has no BEGIN to ask for a level with, and the feed needs a snapshot for each.
  if (server.isolation !== 'read committed') {
    throw new SetupError(
      "The default isolation level must be read committed. Use ALTER ROLE … SET default_transaction_isolation = 'read committed'.",
    )
  }
  if (!server.owner) {
    throw new SetupError(
      'The role in DATABASE_URL must own the database, or be a superuser. Use ALTER DATABASE … OWNER TO.',
    )
  }
}

/** The rows of a query that may be too many to hold at once. */
export async function* inBatches<Row extends object>(
  query: Maintenance,
  select: string,
): AsyncGenerator<Row[]> {
  await query(`declare batches no scroll cursor for ${select}`)
  for (let rows; (rows = await query<Row>('fetch 500 from batches')).length;) yield rows
  await query('close batches')
}
