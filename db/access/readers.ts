// The rule for reading, turned round: not whether one caller may read a row, but the titles of all who may.
import type { Models } from '../../src/access/across.ts'
import { SERVICE_ID } from '../../src/access/principals.ts'
import { type Grant, type RuledKind, ruleOf, ruledKindOf } from '../../src/access/rule.ts'
import { type Title, titleOf } from '../../src/access/standing.ts'
import type { Model } from '../../src/resource/model.ts'
import { assigneeSql } from '../schema/names.ts'
import { type Sql, identifier, join, literal, sql } from '../sql/sql.ts'
import { inStates, rowsReferredTo, titlesFor, toSql } from './predicate.ts'

/** Gives the readers of a parent, from its resource, owner and id. */
type LookUp = (parent: Sql) => Sql

/** For the event of a row that is being written. */
export function readersOnWrite(models: Models, model: Model, owner: RuledKind): Sql {
  return readersOf(models, model, owner, (parent) => sql`typestate.readers_of_parent(${parent})`)
}

/** For `typestate.set_readers`, which asks it both of rows and of stored events. */
export function storedReaders(models: Models, model: Model): string | undefined {
  const owner = ruledKindOf(model)
  const lookUp: LookUp = (parent) => sql`typestate.readers_before(${parent}, _event, _stamp)`
  return owner && readersOf(models, model, owner, lookUp).compile().text
}

function readersOf(models: Models, model: Model, owner: RuledKind, lookUp: LookUp): Sql {
  const rule = ruleOf(model, owner, 'read')
  const person = (id: Sql): Sql => sql`${literal(titleOf(owner, ''))} || ${id}`
  const admitted = (grant: Grant): Sql[] => {
    switch (grant.kind) {
      case 'role':
        return [constant(titlesFor({ owner }, grant))]
      case 'assignee':
        return [sql`array[${person(assigneeSql(model))}]`]
      case 'field': {
        const { name, list } = grant.field
        return list
          ? [sql`array(select ${person(sql`unnest(${identifier(name)})`)})`]
          : [sql`array[${person(identifier(name))}]`]
      }
      case 'through': {
        const parent = rowsReferredTo(models, { model, owner }, grant.field)
        const whose = parent.owner === 'service' ? literal(SERVICE_ID) : sql`owner`
        return [lookUp(join([literal(parent.model.name), whose, identifier(grant.field.name)]))]
      }
      default:
        return []
    }
  }
  const parts = rule.flatMap((grant) =>
    admitted(grant).map((who) => (grant.states ? within(grant.states, who, sql`null`) : who)),
  )
  const named = sql`array_remove(${join([...inOrder(parts), NONE], ' || ')}, null)`
  // Whoever else is named is a member too. One title costs a write less than several.
  return (['members', 'anyone'] as const).reduce(
    (narrower, kind) => {
      const grants = rule.filter((grant) => grant.kind === kind)
      const everyone = constant([titleOf(owner, kind)])
      if (grants.some(({ states }) => !states)) return everyone
      const states = new Set(grants.flatMap(({ states = [] }) => states))
      return states.size ? within([...states], everyone, narrower) : narrower
    },
    parts.length ? named : NONE,
  )
}

const NONE = constant([])

function constant(titles: readonly Title[]): Sql {
  return sql`${literal(`{${titles.join()}}`)}::text[]`
}

function within(states: readonly string[], then: Sql, otherwise: Sql): Sql {
  return sql`case when ${toSql(inStates(states))} then ${then} else ${otherwise} end`
}

/** So that to reorder a rule, or to repeat a part of it, is no change. */
function inOrder(parts: readonly Sql[]): Sql[] {
  const byText = new Map(parts.map((part) => [part.compile().text, part]))
  return [...byText].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, part]) => part)
}
