import type { FileFormat } from '../src/files/formats.ts'
import type { Model } from '../src/resource/model.ts'
import { looksLikeTree } from './bookmarks/trees.ts'
import { startOfItems } from './json/opening.ts'
import { HEAD_LENGTH } from './text/decode.ts'

// Any other type says nothing: curl calls every file a form, and Windows calls CSV a workbook.
const TYPES: readonly (readonly [RegExp, FileFormat])[] = [
  [/^application\/(x-)?(ndjson|jsonl|jsonlines)$/, 'ndjson'],
  [/^(application|text)\/json$/, 'json'],
  [/^(application|text)\/(csv|tab-separated-values)$/, 'csv'],
  [/^text\/html$/, 'html'],
]

/** The format of a file, by its media type or else by how it begins. */
export function recognise(model: Model, head: string, contentType = ''): FileFormat {
  const mediaType = contentType.replace(/;.*/s, '').trim().toLowerCase()
  const format = TYPES.find(([type]) => type.test(mediaType))?.[1] ?? byContent(head)
  // NDJSON is often sent as JSON, and both may begin with a brace.
  return format === 'json' && holdsLines(model, head) ? 'ndjson' : format
}

function byContent(head: string): FileFormat {
  // JSON has no comments or code fences, but its reader is the one to say so.
  if (/^\s*((\/\/|\/\*|```).*[\r\n]\s*)?(\{|\[\s*([[\]{"\d]|$))/.test(head)) return 'json'
  return /^\s*<[!?a-z]/i.test(head) ? 'html' : 'csv'
}

function holdsLines(model: Model, head: string): boolean {
  const [first = '', second] = head.trim().split(/[\r\n]+/, 2)
  if (!first.startsWith('{') || startOfItems(model, head) || looksLikeTree(model, head))
    return false
  // A first line that outruns the head is a long record, with more to come or not.
  if (second === undefined) return head.length >= HEAD_LENGTH
  const last = first.trimEnd().slice(-1)
  return last === '}' || (second.startsWith('{') && !'[,'.includes(last))
}
