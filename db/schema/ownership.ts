// The role in DATABASE_URL may own the database, be a superuser, or be a member of the owner.
import pg from 'pg'
import { SetupError } from '../../src/setup-error.ts'
import { REQUEST_ROLE } from '../connection/preamble.ts'
import type { Maintenance } from './maintenance-query.ts'

/** Names of roles, quoted for SQL where they need it. */
export interface Owners {
  readonly login: string
  readonly ofDatabase: string
  /** Before there are any, it is the database's. */
  readonly ofTables: string
}

interface Standing extends Owners {
  readonly isMember: boolean
  readonly canServe: boolean
  readonly mustSwitch: boolean
}

// Since PostgreSQL 16, a member of a role can be denied SET ROLE.
const STANDING = `
  select quote_ident(session_user) as login,
    datdba::regrole::text as "ofDatabase", tables::regrole::text as "ofTables",
    pg_has_role('${REQUEST_ROLE}', 'member') as "isMember",
    pg_has_role(session_user, '${REQUEST_ROLE}', switching) as "canServe",
    not pg_has_role(tables, 'usage') and pg_has_role(session_user, tables, switching) as "mustSwitch"
  from pg_database, lateral (select
    coalesce((select nspowner from pg_namespace where nspname = 'typestate'), datdba) as tables,
    case when current_setting('server_version_num')::int < 160000 then 'member' else 'set' end as switching
  ) asked
  where datname = current_database()`

/** Refuses a role that cannot serve. One that does not inherit the owner's rights becomes the owner. */
export async function actAsOwner(query: Maintenance): Promise<Owners> {
  const [standing] = await query<Standing>(STANDING)
  if (!standing?.isMember) {
    throw new SetupError(
      'The role in DATABASE_URL must own the database, or be a superuser. Use ALTER DATABASE … OWNER TO.',
    )
  }
  const { login, ofDatabase, ofTables } = standing
  if (!standing.canServe) {
    throw new SetupError(
      `The role in DATABASE_URL may not switch to the database's owner. Connect as ${ofDatabase}, or use GRANT ${ofDatabase} TO ${login} WITH SET TRUE.`,
    )
  }
  if (standing.mustSwitch) await query(`set local role ${ofTables}`)
  return standing
}

/** Turns the server's refusal of a role, or of any write, into a sentence. Other errors pass. */
export function explainRefusal(cause: unknown, { ofDatabase, ofTables }: Owners): unknown {
  if (!(cause instanceof pg.DatabaseError)) return cause
  const refused = (remedy: string): SetupError =>
    new SetupError(`PostgreSQL refused: ${cause.message}. ${remedy}`, { cause })
  if (cause.code === '25006')
    return refused('Name the primary in DATABASE_URL, with default_transaction_read_only off.')
  if (cause.code !== '42501') return cause
  return refused(
    ofTables === ofDatabase
      ? `Connect as ${ofDatabase}, and let it own everything in the schemas typestate and records.`
      : `The tables belong to ${ofTables}. Connect as that role, or give the schemas typestate and records and all in them to ${ofDatabase}, as REASSIGN OWNED BY ${ofTables} TO ${ofDatabase} does.`,
  )
}
