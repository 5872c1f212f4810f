import { v5 } from 'uuid'
import { type UserId, parseId, users } from '../../src/id.ts'
import { newId } from '../../src/new-id.ts'
import { isStorableText } from '../../src/json.ts'
import { invalidAt } from '../../src/problem.ts'
import { describeFields } from '../../src/schema/field.ts'
import { Type } from '../../src/schema/type.ts'
import type { ReadSession, WriteSession } from '../connection/session.ts'
import { type Insert, Query } from '../sql/query.ts'
import { sql } from '../sql/sql.ts'
import type { IdRange } from './id-pages.ts'

export interface User {
  readonly id: UserId
  readonly name: string
}

export const ADMIN = 'admin'

/** A name that the admin may give. `#` is kept for the names of users who come from an issuer. */
export const USER_NAME = describeFields(
  {
    name: Type.String({
      minLength: 1,
      maxLength: 200,
      pattern: '^[^\\s#]([^\\n#]*[^\\s#])?$',
      description: 'Without `#`, and with no space at either end.',
      examples: ['ada'],
    }),
  },
  'user',
)

const USERS = sql`typestate.users`
/** Neither the service nor an erased user. */
const HAS_NAME = sql`name <> ''`

export async function createUser(session: WriteSession, name: string): Promise<User> {
  const id = newId(users)
  await session.run(insertUser(id, name))
  return { id, name }
}

export async function findUser(session: ReadSession, name: string): Promise<UserId | undefined> {
  return (await findAccount(session, name))?.id
}

export async function findAccount(
  session: ReadSession,
  name: string,
): Promise<{ id: UserId; isActive: boolean } | undefined> {
  const query = Query.select([sql`id`, sql`status`], USERS).where(HAS_NAME, sql`name = ${name}`)
  const [row] = isStorableText(name) ? await session.run(query) : []
  return row && { id: row[0] as UserId, isActive: row[1] === 'active' }
}

export async function isUser(session: ReadSession, id: UserId): Promise<boolean> {
  return (await session.run(Query.select([], USERS).where(HAS_NAME, sql`id = ${id}`))).length > 0
}

const NAMESPACE = '6f0c5d0e-7a1b-4c55-9d43-2f6f1f0a8e21'

/**
 * Derived from the name, so that an instance which cannot write arrives at the same id. An erased
 * user keeps theirs, and the next of that name has one that is derived from it.
 */
export async function idForName(session: ReadSession, name: string): Promise<UserId> {
  for (let id = v5(name, NAMESPACE); ; id = v5(name, id)) {
    const others = sql`name is distinct from ${isStorableText(name) ? name : null}`
    const taken = await session.run(Query.select([], USERS).where(sql`id = ${id}`, others))
    if (!taken.length) return parseId(users, id)
  }
}

export async function ensureUser(session: WriteSession, name: string): Promise<UserId> {
  if (!name || Buffer.byteLength(name) > 2000 || !isStorableText(name)) {
    throw invalidAt('name', 'must be text of 1 to 2,000 bytes')
  }
  // If a concurrent insert wins, ours waits for it and does nothing, and the next look finds it.
  for (;;) {
    const found = await findUser(session, name)
    if (found) return found
    await session.run(insertUser(await idForName(session, name), name).onConflict(sql`do nothing`))
  }
}

export async function listUsers(
  session: ReadSession,
  { name, disabled, after, limit }: IdRange & { name?: string; disabled?: boolean },
): Promise<User[]> {
  let query = Query.select([sql`id`, sql`name`], USERS).where(HAS_NAME)
  if (name !== undefined) query = query.where(sql`name = ${name}`)
  if (disabled !== undefined) query = query.where(sql`(status <> 'active') = ${disabled}`)
  if (after !== undefined) query = query.where(sql`id > ${after}`)
  const rows = await session.run(query.orderBy([sql`id`]).limit(limit))
  return rows.map(([id, name]) => ({ id: id as UserId, name: String(name) }))
}

function insertUser(id: UserId, name: string): Query<Insert> {
  return Query.insert(USERS, [
    [sql`id`, sql`${id}`],
    [sql`name`, sql`${name}`],
  ])
}
