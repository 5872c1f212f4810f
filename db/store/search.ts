import type { UserId } from '../../src/id.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import type { Phrase, Search } from '../../src/list/search.ts'
import type { Model } from '../../src/resource/model.ts'
import { TERMS, searchedText } from '../schema/shape.ts'
import { type Sql, arrayParameter, identifier, join, sql } from '../sql/sql.ts'

/** Whether a row matches. `owner` is known unless the list is of other users' records. */
export function searchSql(model: Model, search: Search, owner: UserId | undefined): Sql {
  const matches = ({ text, excluded }: Phrase): Sql => {
    const terms = termsOf(owner, [text], [])
    const spaced = (words: Sql): Sql => sql`' ' || typestate.words(${words}) || ' '`
    const together = sql`strpos(${spaced(sql`array_to_string(${searchedText(model)}, ' ')`)}, ${spaced(sql`${text}`)}) > 0`
    // Only a phrase of several words needs the text itself.
    const found = sql`case when ${identifier(TERMS)} @> ${terms} then cardinality(${terms}) = 1 or ${together} else false end`
    return excluded ? sql`not ${found}` : found
  }
  return search.length
    ? join(
        search.map((phrases) => join(phrases.map(matches), ' and ')),
        ' or ',
      )
    : sql`false`
}

/** A condition that the index of terms can answer and that every match meets, if the plan has one. */
export function candidatesSql(
  model: Model,
  { search, filters, assigned }: ListPlan,
  user: UserId,
): Sql | undefined {
  const items = filters
    .filter(
      ({ field, operator }) =>
        operator === 'contains' && field.list && model.searchable.includes(field),
    )
    .map(({ value }) => String(value))
  const wanted = (search ?? [[]]).map((phrases) =>
    phrases.filter(({ excluded }) => !excluded).map(({ text }) => text),
  )
  if (assigned || !wanted.length || (!items.length && wanted.some((texts) => !texts.length)))
    return undefined
  const places = wanted.map(
    (texts) => sql`typestate.rows_with_terms(${model.name}, ${termsOf(user, texts, items)})`,
  )
  return sql`ctid = any((select ${places.reduce((all, more) => sql`${all} || ${more}`)})::tid[])`
}

function termsOf(
  owner: UserId | undefined,
  texts: readonly string[],
  items: readonly string[],
): Sql {
  const words = sql`${arrayParameter(texts)}, ${arrayParameter(items)}`
  // As a subquery it is worked out once, and not for every row.
  return owner
    ? sql`(select typestate.terms(${owner}, ${words}))`
    : sql`typestate.terms(owner, ${words})`
}
