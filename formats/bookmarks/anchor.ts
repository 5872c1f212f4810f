// One bookmark as the text of its markup. The writer reads its own through here, to see what is lost.
import { formats } from '../../src/schema/formats.ts'
import { fromEpoch, readTime } from '../dates.ts'
import { type Link, isYes, toTags } from './link.ts'

export interface Anchor {
  readonly href: string
  readonly title: string
  readonly notes: string
  readonly tags: string
  readonly toRead: string
  readonly addDate: string
}

/** JSON with the values that the standard attributes cannot hold. Browsers pass over it. */
export const EXACT_VALUES = 'data-record'

export function readAnchor(anchor: Anchor, folders: readonly string[] = []): Link {
  const added = anchor.addDate.trim()
  return {
    url: anchor.href.trim(),
    title: tidy(anchor.title),
    notes: tidy(anchor.notes),
    tags: toTags(folders, anchor.tags),
    unread: anchor.toRead ? isYes(anchor.toRead) : undefined,
    savedAt: /^\d{1,10}$/.test(added) ? fromEpoch(Number(added)) : realTime(added),
  }
}

/** In HTML, the spaces around a text and the kind of line end are only layout. */
function tidy(text: string): string {
  return text.trim().replace(/\r\n?/g, '\n')
}

/** A date is not worth a bookmark, so one that cannot be read is dropped before it is checked. */
function realTime(text: string): string | undefined {
  const time = readTime(text)
  return time && formats['date-time'].test(time) ? time : undefined
}
