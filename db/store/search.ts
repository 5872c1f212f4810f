import type { Owner } from '../../src/access/standing.ts'
import { comparisonsIn } from '../../src/list/filters.ts'
import type { ListPlan } from '../../src/list/plan.ts'
import type { Phrase, Search } from '../../src/list/search.ts'
import type { Model } from '../../src/resource/model.ts'
import { TERMS } from '../schema/names.ts'
import { searchedText } from '../schema/shape.ts'
import { type Sql, arrayParameter, identifier, join, sql } from '../sql/sql.ts'

/** Comparing terms costs the row's times the query's, and this many narrow a search well enough. */
const FIRST_TERMS = sql`[1:16]`

/** Whether a row matches. `owner` is known unless the list is of other users' records. */
export function searchSql(model: Model, search: Search, owner: string | undefined): Sql {
  if (!search.length) return sql`false`
  // What is in a subquery is worked out once, and not for every row.
  const hasTerms = ({ text }: Phrase): Sql => {
    const words = sql`(select (string_to_array(typestate.words(${text}), ' '))${FIRST_TERMS})`
    return owner
      ? sql`${identifier(TERMS)} @> (select typestate.word_terms(${owner}, ${words}))`
      : sql`${identifier(TERMS)} @> typestate.word_terms(owner, ${words})`
  }
  // Only a phrase of several words needs the text itself.
  const isOneWord = ({ text }: Phrase): Sql => sql`(select typestate.words(${text}) ~ '^[^ ]+$')`
  const spaced = (text: Sql): Sql => sql`' ' || typestate.words(${text}) || ' '`
  const rowWords = spaced(sql`array_to_string(${searchedText(model)}, ' ')`)
  const matches = (words: Sql): Sql => {
    const meets = (phrase: Phrase): Sql => {
      const together = sql`typestate.holds(${words}, (select ${spaced(sql`${phrase.text}`)}))`
      const found = isPlainWord(phrase)
        ? hasTerms(phrase)
        : sql`case when ${hasTerms(phrase)} then ${isOneWord(phrase)} or ${together} else false end`
      return phrase.excluded ? sql`not ${found}` : found
    }
    return join(
      search.map((phrases) => join(phrases.map(meets), ' and ')),
      ' or ',
    )
  }
  // A row's words are costly, so several phrases share them. The subquery runs only if one asks.
  return search.flat().filter((phrase) => !isPlainWord(phrase)).length <= 1
    ? matches(rowWords)
    : sql`(with _row as materialized (select ${rowWords} as words) select ${matches(sql`(select words from _row)`)})`
}

/** Most searches are of these, and get a statement that is quicker to plan. */
function isPlainWord({ text }: Phrase): boolean {
  return /^[a-z\d]+$/i.test(text)
}

/** A condition that the index of terms can answer and that every match meets, if the plan has one. */
export function candidatesSql(
  model: Model,
  { search, filters, assigned }: ListPlan,
  owner: Owner,
): Sql | undefined {
  const items = comparisonsIn(filters)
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
  const places = wanted.map((texts) => {
    const terms = sql`typestate.terms(${owner.id}, ${arrayParameter(texts)}, ${arrayParameter(items)})`
    const whose = owner.kind === 'user' ? sql`` : sql`, ${owner.id}::uuid`
    return sql`typestate.rows_with_terms(${model.name}, (${terms})${FIRST_TERMS}${whose})`
  })
  return sql`ctid = any((select ${places.reduce((all, more) => sql`${all} || ${more}`)})::tid[])`
}
