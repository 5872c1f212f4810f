import { isObject } from '../../src/json.ts'
import { Problem } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Entry, type Reading, unreadable } from '../entry.ts'
import { fileLimits } from '../../src/files/formats.ts'
import { parseJson } from './parse.ts'
import { ItemSplitter } from './splitter.ts'

const STRING = String.raw`"(?:[^"\\]|\\.)*"`
const SCALAR_MEMBER = String.raw`\s*${STRING}\s*:\s*(?:${STRING}|[\w.+-]+)\s*,`

/** An array of records, an export, or one record. Rows are counted from 1. */
export async function* readJson(reading: Reading): AsyncGenerator<Iterable<Entry>> {
  const { model, file } = reading
  const opening = startOfItems(model, file.head)
  if (opening) return yield* readItems(reading, opening)

  const text = await wholeText(reading)
  const document = parseJson(text, 'The file')
  if (isObject(document)) yield [{ row: 1, length: text.length, body: () => document }]
  else throw unreadable('The file must hold a list of records, or an export.')
}

/** The text up to the bracket that opens the list of records, if the file has such a list. */
export function startOfItems({ name, fields }: Model, head: string): string | undefined {
  // One record with a list in its own `items` must not pass for an export.
  const wrapper =
    fields.has('items') || fields.has(name)
      ? String.raw`\{\s*"resource"\s*:\s*"${name}"\s*,\s*"items"\s*:\s*`
      : String.raw`\{(?:${SCALAR_MEMBER})*\s*"(?:items|${name})"\s*:\s*`
  return new RegExp(String.raw`^\s*(?:${wrapper})?\[`).exec(head)?.[0]
}

async function* readItems(reading: Reading, opening: string): AsyncGenerator<Entry[], void> {
  const { model, file } = reading
  // Now, so that a wrong file is refused before its rows are read, and again with what follows them.
  checkWrapper(model, opening.includes('{') ? `${opening}]}` : '[]')
  const splitter = new ItemSplitter()
  let row = 0
  for await (const piece of file.pieces(opening.length)) {
    const items = splitter.split(piece)
    const isEmpty = row === 0 && splitter.after && items.length === 1 && !items[0]?.text.trim()
    yield (isEmpty ? [] : items).map(({ text, length }) => {
      row++
      // Parsed at once: after a fault in the syntax, there is no telling where the next item starts.
      const item = length > fileLimits.rowLength ? undefined : parseJson(text, `Item ${row}`)
      return { row, length, body: () => item }
    })
  }
  if (!splitter.after) {
    throw unreadable(
      `The list of records is never closed: item ${row + 1} is cut short, or lacks a quote or a ` +
        'bracket. Export the file again.',
    )
  }
  checkWrapper(model, `${opening}]${splitter.after.text}`)
}

function checkWrapper({ name }: Model, withoutItems: string): void {
  const wrapper = parseJson(withoutItems, 'The text around the list of records')
  if (!isObject(wrapper) || typeof wrapper.resource !== 'string' || wrapper.resource === name)
    return
  const other = JSON.stringify(wrapper.resource.slice(0, 48))
  throw unreadable(
    `The file is an export of ${other}, not of ${name}. Import it there, or send its items alone.`,
  )
}

export async function wholeText({ file }: Reading): Promise<string> {
  let text = ''
  for await (const piece of file.pieces()) {
    text += piece
    if (text.length <= fileLimits.treeLength) continue
    throw new Problem(
      'too_large',
      `JSON that is not a list of records has a limit of ${fileLimits.treeLength} characters. ` +
        'Send a list, NDJSON or bookmark HTML.',
    )
  }
  return text
}
