import pg from 'pg'
import { startEmbedded } from '../../dist/db/embedded/server.js'

// Apart from these it is the embedded server as shipped, so every commit waits for the disk.
const SETTINGS = {
  max_connections: 300,
  // Upkeep is done between measurements, so that it never lands on one server's turn.
  autovacuum: 'off',
  checkpoint_timeout: '1h',
  max_wal_size: '4GB',
}

const REPORTED = ['server_version', 'fsync', 'synchronous_commit', 'shared_buffers']

export async function startPostgres(directory) {
  const first = await startEmbedded(directory)
  {
    await using query = await connect(first.url)
    for (const [name, value] of Object.entries(SETTINGS)) {
      await query(`alter system set ${name} = '${value}'`)
    }
  }
  await first.stop()

  const { url, stop } = await startEmbedded(directory)
  await using query = await connect(url)
  const [settings] = await query(
    `select ${REPORTED.map((name) => `current_setting('${name}') as ${name}`)}`,
  )
  return { url, settings, [Symbol.asyncDispose]: stop }
}

/** A function from SQL to rows, on a connection of its own. */
export async function connect(url) {
  const client = new pg.Client({ connectionString: url, statement_timeout: 600_000 })
  client.on('error', () => {}) // The query in flight reports it.
  await client.connect()
  const query = async (text, values) => (await client.query(text, values)).rows
  return Object.assign(query, { [Symbol.asyncDispose]: () => client.end() })
}

/** The same URL with other parts, such as `pathname` or `port`. */
export const withParts = (url, parts) => Object.assign(new URL(url), parts).href
