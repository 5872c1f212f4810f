import { hash } from 'node:crypto'
import { limits } from '../src/limits.ts'
import { Problem } from '../src/problem.ts'
import type { RouteModel } from '../src/route.ts'
import type { WriteSession } from './connection/session.ts'
import { provenanceOf } from './provenance.ts'
import { type Assignments, Query } from './sql/query.ts'
import { arrayParameter, sql } from './sql/sql.ts'

const KEYS = sql`typestate.idempotency_keys`

export interface Attempt {
  readonly key: string
  /** Whatever makes this request the same as another. Only its hash is stored. */
  readonly request: string
  /** The custom route that makes the result, if one does. */
  readonly route?: RouteModel | undefined
}

/**
 * Runs `work` unless this user has already done so under this key, and returns its result either
 * way. The key is stored in the work's own transaction: both happen, or neither does.
 */
export function runOnce(
  session: WriteSession,
  { key, request, route }: Attempt,
  work: (session: WriteSession) => Promise<string>,
): Promise<{ result: string; replayed: boolean }> {
  const fingerprint = hash('sha256', request)
  const thisKey = sql`owner = ${session.user} and key = ${key}`
  const expired = sql`idempotency_keys.created < now() - make_interval(hours => ${limits.idempotencyHours})`
  // A concurrent repeat waits on this insert until the first has committed or rolled back.
  const claim = Query.insert(KEYS, [
    [sql`owner`, sql`${session.user}`],
    [sql`key`, sql`${key}`],
    [sql`fingerprint`, sql`${fingerprint}`],
  ])
    .onConflict(
      sql`(owner, key) do update set fingerprint = excluded.fingerprint, created = now() where ${expired}`,
    )
    .returning([sql`1`])

  return session.atomically(async (tx) => {
    if ((await tx.run(claim)).length) {
      const result = await work(tx)
      await tx.run(Query.update(KEYS, stored(result, route)).where(thisKey))
      return { result, replayed: false }
    }
    const [first] = await tx.run(Query.select([sql`result`, sql`fingerprint`], KEYS).where(thisKey))
    const [result, firstFingerprint] = first ?? []
    if (firstFingerprint !== fingerprint) {
      throw new Problem(
        'idempotency_key_reused',
        'This Idempotency-Key was used for a different request. Use a new one.',
      )
    }
    if (typeof result === 'string') return { result, replayed: true }
    throw new Problem(
      'answer_withdrawn',
      'This request succeeded, and is not carried out again. A migration has since removed what its answer held: read the records instead.',
    )
  })
}

/** A migration finds the records in any other result by itself. See db/schema/copies.ts. */
function stored(result: string, route: RouteModel | undefined): Assignments {
  const { paths, sources = [] } = route ? provenanceOf(route, JSON.parse(result)) : {}
  return [
    [sql`result`, sql`${result}`],
    [sql`paths`, sql`${paths ? JSON.stringify(paths) : null}::jsonb`],
    [sql`sources`, sql`${arrayParameter(sources)}::text[]`],
  ]
}
