// What a write depends on. Each is checked by the write's own statement, and asked apart only if that finds no row.
import { ruleOf } from '../../src/access/rule.ts'
import { isStranger, noSuchTeam } from '../../src/access/standing.ts'
import { takersInWords } from '../../src/access/words.ts'
import { Problem } from '../../src/problem.ts'
import { type Model, statesOf } from '../../src/resource/model.ts'
import { all, inStates, toSql } from '../access/predicate.ts'
import type { Row } from '../connection/exchange.ts'
import { type WriteSession, isOpen } from '../connection/session.ts'
import { type Sql, arrayParameter, sql } from '../sql/sql.ts'
import { ownedBy, ownerOf, permits, permitsAsKnown, visibleTo } from './reach.ts'
import type { Table } from './table.ts'

export interface Condition {
  readonly holds: Sql
  readonly refusal: () => Problem
}

/**
 * Tries `write`. If it gives no row, `ask` says which of the conditions hold, and the first that does
 * not is the refusal. If they all do by then, something changed in between, and it tries again.
 */
export async function onConditions(
  { singular }: Model,
  conditions: readonly Condition[],
  write: (tests: readonly Sql[]) => Promise<Row[]>,
  ask: (tests: readonly Sql[]) => Promise<Row>,
): Promise<Row> {
  const tests = conditions.map(({ holds }) => holds)
  for (let attempt = 0; attempt < 5; attempt++) {
    const [row] = await write(tests)
    if (row) return row
    const verdicts = await ask(tests)
    const failed = conditions.find((_, index) => verdicts[index] !== 't')
    if (failed) throw failed.refusal()
  }
  throw new Problem('unavailable', `The ${singular} keeps changing. Try again.`)
}

/** That the rules let the caller change or delete a stored record. */
export function mayWrite(
  session: WriteSession,
  table: Table,
  operation: 'update' | 'delete',
): Condition {
  const { model } = table
  const owner = ownerOf(session, table)
  if (owner.kind === 'user' || session.standing.isService) {
    return {
      holds: ownedBy(owner),
      refusal: () => new Problem('forbidden', 'Only its owner can change or delete this record.'),
    }
  }
  const isAdmitted = permits(session, table, owner, ruleOf(model, owner.kind, operation))
  return {
    holds: toSql(all([visibleTo(session, table, owner), isAdmitted])),
    refusal: () =>
      new Problem(
        'forbidden',
        `Only ${takersInWords(model, owner.kind, operation)} can ${operation} this ${model.singular}.`,
      ),
  }
}

/** That they let the caller create a record, which goes by its resource's name. A user's own need none. */
export function mayCreate(session: WriteSession, table: Table): Condition[] {
  const { model } = table
  const { standing } = session
  const owner = ownerOf(session, table)
  if (owner.kind === 'user' || standing.isService) return []
  if (owner.kind === 'team' && isStranger(standing)) throw noSuchTeam(owner.id)
  // Should they have lost that title just now, the policy refuses, and no earlier write is undone by it.
  if (!isOpen(session) && permitsAsKnown(session, table, 'create') === true) return []
  const rule = ruleOf(model, owner.kind, 'create')
  const takers = (): string => takersInWords(model, owner.kind, 'create')
  return [
    {
      holds: toSql(permits(session, table, owner, rule)),
      refusal: () =>
        new Problem('forbidden', `Only ${takers()} can create this ${model.singular}.`),
    },
  ]
}

const NOT_NOW = {
  editable: ({ name }: Model): string => `The fields of ${name} can be edited`,
  deletable: ({ name }: Model): string => `These ${name} can be deleted`,
}

/** That the record's state allows the write. This binds the service too. */
export function stateAllows(model: Model, what: keyof typeof NOT_NOW): Condition[] {
  const states = statesOf(model)
  const allowed = states.filter((state) => state[what]).map(({ name }) => name)
  if (allowed.length === states.length) return []
  const when = allowed.length ? `only in the state ${allowed.join(' or ')}` : 'in no state'
  const refusal = (): Problem => new Problem('not_editable', `${NOT_NOW[what](model)} ${when}.`)
  return [{ holds: toSql(inStates(allowed)), refusal }]
}

export function hasVersion(model: Model, versions: readonly number[]): Condition {
  return {
    holds: sql`version = any(${arrayParameter(versions)})`,
    refusal: () => versionMismatch(model),
  }
}

export function versionMismatch({ singular }: Model): Problem {
  const detail = `The ${singular} has changed since you read it. Read it again, then retry.`
  return new Problem('version_mismatch', detail)
}
