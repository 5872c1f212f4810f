import { isDeepStrictEqual } from 'node:util'
import type { JsonObject } from '../../src/json.ts'
import { type AnyRecord, type Model, readableFields } from '../../src/resource/model.ts'
import { END_OF_COUNTS } from '../dates.ts'
import type { Writer } from '../writer.ts'
import { type Anchor, EXACT_VALUES, readAnchor } from './anchor.ts'
import { type Link, linkBody, linkField, textOf } from './link.ts'

export function htmlWriter(model: Model): Writer {
  return {
    opening: [
      '<!DOCTYPE NETSCAPE-Bookmark-file-1>',
      '<META HTTP-EQUIV="Content-Type" CONTENT="text/html; charset=UTF-8">',
      '<TITLE>Bookmarks</TITLE>',
      '<H1>Bookmarks</H1>',
      '<DL><p>\n',
    ].join('\n'),
    page: (items) => items.map(({ record }) => toMarkup(model, record)).join(''),
    closing: () => '</DL><p>\n',
  }
}

function toMarkup(model: Model, record: AnyRecord): string {
  const anchor = toAnchor(model, record)
  const attributes = Object.entries({
    HREF: anchor.href,
    ADD_DATE: anchor.addDate,
    TAGS: anchor.tags,
    TOREAD: anchor.toRead,
    [EXACT_VALUES.toUpperCase()]: whatIsLost(model, record, anchor),
  }).map(([name, value]) => (value ? ` ${name}="${escape(value)}"` : ''))
  const notes = anchor.notes && `    <DD>${escape(anchor.notes)}\n`
  return `    <DT><A${attributes.join('')}>${escape(anchor.title)}</A>\n${notes}`
}

function toAnchor(model: Model, record: AnyRecord): Anchor {
  const part = (name: keyof Link): unknown =>
    linkField(model, name)?.writeOnly === false ? record[name] : undefined
  const [url, tags] = [textOf(record.url), part('tags')]
  const seconds = Math.floor(Date.parse(textOf(part('savedAt'))) / 1000)
  return {
    // A resource's `url` may be any text, and a browser would run `javascript:`.
    href: /^(https?|ftp|mailto):/i.test(url) ? url : '',
    title: textOf(record.title),
    notes: textOf(part('notes')),
    tags: Array.isArray(tags) ? tags.join(',') : '',
    toRead: part('unread') ? '1' : '',
    addDate: seconds > 0 && seconds * 1000 < END_OF_COUNTS ? String(seconds) : '',
  }
}

/** As JSON, the values that would not come back from `anchor`, such as a tag with a comma. */
function whatIsLost(model: Model, record: AnyRecord, anchor: Anchor): string {
  const restored = linkBody({ model, ignore: () => undefined }, readAnchor(anchor))
  const lost: JsonObject = {}
  for (const { name, serverSet, default: fallback } of readableFields(model)) {
    if (serverSet || isDeepStrictEqual(restored[name] ?? fallback, record[name])) continue
    lost[name] = record[name] ?? null
  }
  // So that an import refuses a record in a later state, as it does from every other format.
  if (record.state !== model.machine?.initial) lost.state = record.state
  return Object.keys(lost).length ? JSON.stringify(lost) : ''
}

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  // Some browsers read these files a line at a time.
  '\n': '&#10;',
  '\r': '&#13;',
}

function escape(text: string): string {
  return text.replace(/[&<>"\n\r]/g, (character) => ENTITIES[character] ?? character)
}
