import type { Model } from '../../src/resource/model.ts'
import { memberFinder } from '../names.ts'
import { ItemSplitter } from './splitter.ts'

/** The text up to the bracket that opens the list of records, if the file has such a list. */
export function startOfItems(model: Model, head: string): string | undefined {
  const { name, fields } = model
  const [start, bracket] = /^\s*([[{])/.exec(head) ?? []
  if (!start || bracket === '[') return start
  // One record with a list in its own `items` must not pass for an export.
  if (fields.has('items') || fields.has(name)) {
    const exported = String.raw`^\s*\{\s*"resource"\s*:\s*"${name}"\s*,\s*"items"\s*:\s*\[`
    return new RegExp(exported).exec(head)?.[0]
  }

  const findMember = memberFinder(model)
  const splitter = new ItemSplitter('}')
  let offset = start.length
  let [hasField, hasNested] = [false, false]
  for (const { text } of [...splitter.split(head.slice(offset)), splitter.unfinished]) {
    const [lead = '', key = '', opens] = /^\s*"([^"]*)"\s*:\s*([[{]?)/.exec(text) ?? []
    if (opens === '[' && (key === 'items' || key === name)) return head.slice(0, offset) + lead
    hasField ||= fields.has(findMember(key) ?? '')
    hasNested ||= Boolean(opens)
    // A list may come with a title, or with an object about it. With both, it is a part of a record.
    if (hasField && hasNested) return undefined
    offset += text.length + 1
  }
  return undefined
}
