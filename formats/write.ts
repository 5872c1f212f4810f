import type { Model } from '../src/resource/model.ts'
import { htmlWriter } from './bookmarks/write-html.ts'
import { csvWriter } from './csv/write.ts'
import { type FileFormat, requireFormat } from '../src/files/formats.ts'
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
 * Writes one chunk for each page, and one to close the file. Nothing comes before the first page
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
    if (!items.length) continue
    yield unsent + writer.page(items)
    unsent = ''
  }
  const last = unsent + writer.closing()
  if (last) yield last
}
