import { isObject } from '../../src/json.ts'
import { readTime } from '../dates.ts'
import type { Reader, Reading } from '../entry.ts'
import { isYes, linkBody, textOf, toTags } from './link.ts'

/** Has a reader of JSON translate the items of Pinboard's export, and leave any other as it is. */
export function withPinboard(read: Reader): Reader {
  return async function* (reading) {
    for await (const entries of read(reading)) {
      yield entries.map((entry) => ({
        ...entry,
        body: () => fromPinboard(reading, entry.body()),
      }))
    }
  }
}

function fromPinboard(reading: Reading, item: unknown): unknown {
  const { fields } = reading.model
  if (!isObject(item) || typeof item.href !== 'string' || 'url' in item) return item
  if (fields.has('href')) return item
  const { href, description, extended, tags = '', toread, time, ...others } = item
  // Pinboard has tags in one string, and no `title`. This is some other file with an `href`.
  if (typeof tags !== 'string' || 'title' in item) return item
  const link = {
    url: href,
    title: textOf(description),
    notes: textOf(extended),
    tags: toTags([], tags, ' '),
    unread: toread === true || isYes(textOf(toread)),
    savedAt: time ? (readTime(textOf(time)) ?? textOf(time)) : undefined,
  }
  const body = { ...others, ...linkBody(reading, link) }
  // Pinboard writes `false` for no text. Anything else is left for the field's check to refuse.
  if (description && !link.title) body.title = description
  if (extended && !link.notes) body.notes = extended
  return body
}
