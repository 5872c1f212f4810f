import { isObject } from '../../src/json.ts'
import { hasBookmarkShape } from '../../src/files/bounds.ts'
import { readTime } from '../dates.ts'
import type { Reading } from '../entry.ts'
import { linkBody, textOf, toTags } from './link.ts'

/** Translates an item of Pinboard's export. Anything else is returned as it is. */
export function fromPinboard(reading: Reading, item: unknown): unknown {
  const { fields } = reading.model
  if (!isObject(item) || typeof item.href !== 'string' || 'url' in item) return item
  if (!hasBookmarkShape(fields) || fields.has('href')) return item
  const { href, description, extended, tags = '', toread, time, ...others } = item
  // Pinboard has tags in one string, and no `title`. This is some other file with an `href`.
  if (typeof tags !== 'string' || 'title' in item) return item
  const link = {
    url: href,
    title: textOf(description),
    notes: textOf(extended),
    tags: toTags([], tags, ' '),
    unread: toread === 'yes' || toread === true,
    savedAt: time ? (readTime(textOf(time)) ?? textOf(time)) : undefined,
  }
  return { ...others, ...linkBody(reading, link) }
}
