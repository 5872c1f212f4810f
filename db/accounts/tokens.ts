import { hash, randomBytes } from 'node:crypto'
import type { Token } from '../../src/access/token-types.ts'
import type { UserId } from '../../src/id.ts'
import { newId } from '../../src/new-id.ts'
import { invalidAt } from '../../src/problem.ts'
import { type FieldMap, describeFields } from '../../src/schema/field.ts'
import { parseObject } from '../../src/schema/input.ts'
import { Type } from '../../src/schema/type.ts'
import type { ReadSession, WriteSession } from '../connection/session.ts'
import { Query } from '../sql/query.ts'
import { type Sql, arrayParameter, identifier, sql } from '../sql/sql.ts'
import { type Column, jsonObject } from '../sql/values.ts'
import type { IdRange } from './id-pages.ts'
import { appointAdmin, getTeam, parseTeam } from './teams.ts'
import { ADMIN, type User, createUser, ensureUser } from './users.ts'

export interface NewToken extends Pick<Token, 'name' | 'scopes' | 'expires' | 'team'> {
  /** The token that made this one. Revoking it revokes this one too. */
  readonly parent?: string | undefined
}

export interface Bearer {
  readonly user: UserId
  readonly userName: string
  readonly token: Token
}

export const NEW_TOKEN = describeFields(
  {
    name: Type.String({ minLength: 1, maxLength: 200, examples: ['laptop'] }),
    scopes: Type.Array(Type.String({ maxLength: 100, pattern: '^(\\w+|\\*):(\\w+|\\*)$' }), {
      maxItems: 200,
      description: 'Each is `<resource>:<operation>`, with `*` on either side.',
      examples: [['*:read']],
    }),
    expires: Type.Optional(
      Type.String({ format: 'date-time', description: "The default is your own token's." }),
    ),
  },
  'token',
)

const team = Type.Optional(
  Type.String({
    description:
      "A team's id, or `service`: the token is for that team alone. The default is your own token's.",
    examples: ['service'],
  }),
)

/** Where there are teams. */
export const NEW_TEAM_TOKEN: FieldMap = new Map([
  ...NEW_TOKEN,
  ...describeFields({ team }, 'token'),
])

export function parseNewToken(fields: FieldMap, body: unknown): NewToken {
  const wanted = parseObject(fields, body) as unknown as NewToken // Just checked against its fields.
  if (wanted.expires && Date.parse(wanted.expires) <= Date.now())
    throw invalidAt('expires', 'must be in the future')
  return { ...wanted, team: wanted.team === undefined ? undefined : parseTeam('team', wanted.team) }
}

/** What a user starts with: every scope, no expiry and no parent. */
export const FIRST_TOKEN: NewToken = { name: 'first', scopes: ['*:*'] }

const TOKENS = sql`typestate.tokens`
const MEMBERS: Column[] = [
  { name: 'id', kind: 'uuid' },
  { name: 'name', kind: 'text' },
  { name: 'scopes', kind: 'text', list: true },
  { name: 'created', kind: 'timestamp' },
  { name: 'expires', kind: 'timestamp', optional: true },
  { name: 'team', kind: 'uuid', optional: true },
]
const TOKEN = jsonObject(MEMBERS.map((member) => [member, identifier('tokens', member.name)]))

const parseToken = (json: unknown): Token => JSON.parse(String(json)) as Token

export function newSecret(): string {
  return `tsr_${randomBytes(32).toString('base64url')}`
}

/** A secret has 256 random bits, so a fast hash is enough: there is nothing to guess. */
export function hashOf(secret: string): string {
  return hash('sha256', secret)
}

const bytes = (hex: string): Sql => sql`decode(${hex}, 'hex')`

/** The secret is returned this once. Only its hash is stored. */
export async function createToken(
  session: WriteSession,
  { name, scopes, expires, team, parent }: NewToken,
  secret = newSecret(),
): Promise<Token & { token: string }> {
  if (team) await getTeam(session, team) // Its user must be in it.
  const [row] = await session.run(
    Query.insert(TOKENS, [
      [sql`id`, sql`${newId({ name: 'tokens' })}`],
      [sql`owner`, sql`${session.user}`],
      [sql`parent`, sql`${parent ?? null}`],
      [sql`name`, sql`${name}`],
      [sql`hash`, bytes(hashOf(secret))],
      [sql`scopes`, sql`${arrayParameter(scopes)}`],
      [sql`expires`, sql`${expires ?? null}`],
      [sql`team`, sql`${team ?? null}`],
    ]).returning([TOKEN]),
  )
  return { ...parseToken(row?.[0]), token: secret }
}

export function createUserWithToken(
  session: WriteSession,
  name: string,
): Promise<User & { token: string }> {
  return session.atomically(async (tx) => {
    const user = await createUser(tx, name)
    const { token } = await createToken(tx.as(user.id), FIRST_TOKEN)
    return { ...user, token }
  })
}

export async function findBearer(
  session: ReadSession,
  hashed: string,
): Promise<Bearer | undefined> {
  const from = sql`typestate.token_with_hash(${bytes(hashed)}) tokens join typestate.users on users.id = owner`
  const [row] = await session.run(Query.select([TOKEN, sql`owner`, sql`users.name`], from))
  return row && { token: parseToken(row[0]), user: row[1] as UserId, userName: String(row[2]) }
}

/** The user's tokens. With a `root`, only that one and those that were made with it. */
function inReach({ user }: ReadSession, root: string | undefined): Sql {
  if (root === undefined) return sql`owner = ${user}`
  const children = sql`select child.id from ${TOKENS} child join family on child.parent = family.id`
  return sql`owner = ${user} and id in (with recursive family(id) as (select ${root}::uuid union all ${children}) table family)`
}

export async function listTokens(
  session: ReadSession,
  { after, limit }: IdRange,
  root?: string,
): Promise<Token[]> {
  let query = Query.select([TOKEN], TOKENS).where(inReach(session, root))
  if (after !== undefined) query = query.where(sql`id > ${after}`)
  const rows = await session.run(query.orderBy([sql`id`]).limit(limit))
  return rows.map(([json]) => parseToken(json))
}

export async function revokeToken(
  session: WriteSession,
  id: string,
  root?: string,
): Promise<boolean> {
  const query = Query.delete(TOKENS).where(inReach(session, root), sql`id = ${id}`)
  return (await session.run(query.returning([sql`id`]))).length > 0
}

const ADMIN_TOKEN: NewToken = { name: ADMIN, scopes: ['*:*'] }

/**
 * Makes `secret` the admin's token, revoking the one that it replaces. Without a secret, makes one
 * only if the admin has no token at all, and returns it.
 */
export function ensureAdminToken(
  session: WriteSession,
  secret?: string,
): Promise<string | undefined> {
  return session.atomically(async (anonymous) => {
    // Instances that start together take turns, so only one of them makes the token.
    await anonymous.run(
      Query.select([sql`pg_advisory_xact_lock(hashtext('typestate-records admin'))`]),
    )
    const tx = anonymous.as(await ensureUser(anonymous, ADMIN))
    await appointAdmin(tx, tx.user)
    if (secret === undefined) {
      const existing = await listTokens(tx, { limit: 1 })
      return existing.length ? undefined : (await createToken(tx, ADMIN_TOKEN)).token
    }
    if ((await findBearer(tx, hashOf(secret)))?.user === tx.user) return undefined
    await tx.run(
      Query.delete(TOKENS).where(
        sql`owner = ${tx.user}`,
        sql`parent is null`,
        sql`name = ${ADMIN}`,
      ),
    )
    await createToken(tx, ADMIN_TOKEN, secret)
    return undefined
  })
}
