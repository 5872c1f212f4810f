import { SetupError } from '../../src/setup-error.ts'
import type { Maintenance } from './maintenance-query.ts'

/** Refuses a server, or a database, that the service cannot run on. */
export async function checkServer(query: Maintenance): Promise<void> {
  const [server] = await query<{ version: number; encoding: string; isolation: string }>(`
    select current_setting('server_version_num')::int as version,
      current_setting('server_encoding') as encoding,
      (select reset_val from pg_settings where name = 'default_transaction_isolation') as isolation`)
  if (!server || server.version < 150000) throw new SetupError('PostgreSQL 15 or later is needed.')
  if (server.encoding !== 'UTF8') {
    throw new SetupError(
      `The database's encoding is ${server.encoding}. Create it with ENCODING 'UTF8'.`,
    )
  }
  // Behind a pooler, a lone statement's transaction has begun before any setting can reach it.
  if (server.isolation !== 'read committed') {
    throw new SetupError(
      "The default isolation level must be read committed. Use ALTER ROLE … SET default_transaction_isolation = 'read committed'.",
    )
  }
}
