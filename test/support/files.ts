import { type Hints, readFile } from '../../formats/read.ts'
import { writeFile } from '../../formats/write.ts'
import { modelOf } from '../../src/resource/define.ts'
import type { AnyRecord } from '../../src/resource/model.ts'
import type { AnyResource } from '../../src/resource/record.ts'

export const ID = '019c1360-5c00-7000-8000-000000000001'
const TIME = '2026-01-31T09:30:00.000Z'
const ENVELOPE = { id: ID, owner: ID, created: TIME, modified: TIME, version: 1 }

export async function* streamOf<T>(items: Iterable<T>) {
  yield* items
}

/** Reads a whole file, with each row's values as a plain object. */
export async function read(resource: AnyResource, file: string | Uint8Array, hints?: Hints) {
  const bytes = Buffer.from(file)
  // The first chunk ends wherever it happens to, as on a network.
  const open = () => streamOf([bytes.subarray(0, 1), bytes.subarray(1)])
  const { rows, ignoredColumns, guessedEncoding } = await readFile(modelOf(resource), open, hints)
  const records: Record<string, unknown>[] = []
  const ids: (string | undefined)[] = []
  const failed: { row: number; code: string; detail: string }[] = []
  for await (const batch of rows) {
    for (const result of batch) {
      if ('problem' in result) {
        failed.push({ row: result.row, code: result.problem.code, detail: result.problem.message })
      } else {
        const set = [...result.values].filter(([, value]) => value !== undefined)
        records.push(Object.fromEntries(set.map(([{ name }, value]) => [name, value])))
        ids.push(result.id)
      }
    }
  }
  return { records, ids, failed, ignored: [...ignoredColumns], guessed: guessedEncoding() }
}

export function stored(fields: object) {
  const record = { ...ENVELOPE, ...fields } as AnyRecord
  return { json: JSON.stringify(record), record }
}

/** Exports records with these fields, two to a page. */
export async function write(resource: AnyResource, format: string, records: readonly object[]) {
  const pages = records.flatMap((_, at) => (at % 2 ? [] : [records.slice(at, at + 2).map(stored)]))
  let text = ''
  for await (const chunk of writeFile(modelOf(resource), format, streamOf(pages))) text += chunk
  return text
}

export function bookmark(url: string, more: object = {}) {
  return { url, title: '', notes: '', tags: [], unread: false, ...more }
}
