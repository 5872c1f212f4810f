import { setImmediate as nextTurn } from 'node:timers/promises'
import { type FileFormat, requireFormat } from '../src/files/formats.ts'
import type { Model } from '../src/resource/model.ts'
import { htmlWriter } from './bookmarks/write-html.ts'
import { csvWriter } from './csv/write.ts'
import { jsonWriter, linesWriter } from './json/write.ts'
import type { ExportItem, Writer } from './writer.ts'

export type { ExportItem }

const WRITERS: Record<FileFormat, (model: Model) => Writer> = {
  json: jsonWriter,
  ndjson: linesWriter,
  csv: csvWriter,
  html: htmlWriter,
}

/**
 * Writes a chunk or more for each page, and one to close the file. Nothing comes before the first page
 * has, so an early failure can still be answered with a problem.
 */
export function writeFile(
  model: Model,
  format: string,
  pages: AsyncIterable<readonly ExportItem[]>,
): AsyncIterable<string> {
  return chunks(WRITERS[requireFormat(model, format)](model), pages)
}

async function* chunks(
  writer: Writer,
  pages: AsyncIterable<readonly ExportItem[]>,
): AsyncGenerator<string> {
  let unsent = writer.opening
  for await (const items of pages) {
    for (const run of runsOf(items)) {
      if (run[0] !== items[0]) await nextTurn()
      yield unsent + writer.page(run)
      unsent = ''
    }
  }
  const last = unsent + writer.closing()
  if (last) yield last
}

/** Escaping can make text ten times as long, so a page of large records is written in parts. */
const RUN_LENGTH = 1024 * 1024

function* runsOf(items: readonly ExportItem[]): Generator<ExportItem[]> {
  let run: ExportItem[] = []
  let length = 0
  for (const item of items) {
    run.push(item)
    length += item.json.length
    if (length < RUN_LENGTH) continue
    yield run
    run = []
    length = 0
  }
  if (run.length) yield run
}
