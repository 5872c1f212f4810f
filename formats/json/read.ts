import { fileLimits } from '../../src/files/formats.ts'
import { type JsonObject, isObject } from '../../src/json.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Entry, type Reading, RowText, unreadable } from '../entry.ts'
import { startOfItems } from './opening.ts'
import { parseJson } from './parse.ts'
import { ItemSplitter } from './splitter.ts'

/** An array of records, an export, or one record. Rows are counted from 1. */
export function readJson(reading: Reading): AsyncIterable<Entry[]> {
  const opening = startOfItems(reading.model, reading.file.head)
  return opening ? readItems(reading, opening) : readLoneRecord(reading)
}

async function* readItems(reading: Reading, opening: string): AsyncGenerator<Entry[], void> {
  const { model, file, ignore } = reading
  // Now, so that a wrong file is refused before its rows are read, and again with what follows them.
  readWrapper(model, opening.includes('{') ? `${opening}]}` : '[]')
  const splitter = new ItemSplitter()
  let row = 0
  for await (const piece of file.pieces(opening.length)) {
    const items = splitter.split(piece)
    const isEmpty = row === 0 && splitter.after && items.length === 1 && items[0]?.isBlank
    yield (isEmpty ? [] : items).map((item) => toEntry(++row, item, `Item ${row}`))
  }
  if (!splitter.after) {
    throw unreadable(
      `The list of records is never closed: item ${row + 1} is cut short, or lacks a quote or a ` +
        'bracket. Export the file again.',
    )
  }
  const wrapper = readWrapper(model, `${opening}]${splitter.after.text}`)
  const otherLists = Object.keys(wrapper).filter((key) => isListOfObjects(wrapper[key]))
  otherLists.forEach(ignore)
  if (row || otherLists[0] === undefined) return
  throw unreadable(
    `The file's list of ${model.name} is empty, and its ${JSON.stringify(otherLists[0].slice(0, 40))} ` +
      'is not read. If that holds the records, send it alone.',
  )
}

async function* readLoneRecord({ file }: Reading): AsyncGenerator<Entry[]> {
  const whole = new RowText()
  for await (const piece of file.pieces()) {
    whole.add(piece)
    if (whole.length > fileLimits.rowLength) break
  }
  yield [toEntry(1, whole, 'The file')]
}

function toEntry(row: number, { text: json, length }: RowText, subject: string): Entry {
  // Parsed at once: after a fault in the syntax, there is no telling where the next item starts.
  const item = length > fileLimits.rowLength ? undefined : parseJson(json, subject)
  return { row, length, json, body: () => item }
}

function readWrapper({ name }: Model, withoutItems: string): JsonObject {
  const wrapper = parseJson(withoutItems, 'The text around the list of records')
  if (!isObject(wrapper)) return {}
  if (typeof wrapper.resource !== 'string' || wrapper.resource === name) return wrapper
  const other = JSON.stringify(wrapper.resource.slice(0, 48))
  throw unreadable(
    `The file is an export of ${other}, not of ${name}. Import it there, or send its items alone.`,
  )
}

function isListOfObjects(value: unknown): boolean {
  return Array.isArray(value) && value.some(isObject)
}
