import type { UserId } from '../../src/id.ts'
import type { OpenSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import { perform } from './refusals.ts'
import type { User } from './users.ts'

/** See db/schema/user-status.ts. `finishErasure` takes a user on from `erasing`. */
export type Status = 'active' | 'disabled' | 'erasing'

/** `session` must have the service's authority. */
export async function setStatus(
  session: OpenSession,
  user: UserId,
  status: Status,
): Promise<User & { disabled: boolean }> {
  await perform(session, sql`typestate.set_status(${user}, ${status})`, { user })
  const [row] = await session.run(
    Query.select([sql`name`], sql`typestate.users`).where(sql`id = ${user}`),
  )
  return { id: user, name: String(row?.[0]), disabled: status !== 'active' }
}
