// What definitions and routes know of files. The parsers are heavy, so none is imported from here.
import { limits } from '../limits.ts'
import { Problem } from '../problem.ts'

// prettier-ignore
export const fileFormats = {
  json: { mediaType: 'application/json', extension: 'json' },
  ndjson: { mediaType: 'application/x-ndjson', extension: 'ndjson' },
  csv: { mediaType: 'text/csv', extension: 'csv' },
  html: { mediaType: 'text/html', extension: 'html' },
} as const

export type FileFormat = keyof typeof fileFormats

/** Whether `03/04/2026` is in April or in March. */
export const dateOrders = ['dmy', 'mdy'] as const
export type DateOrder = (typeof dateOrders)[number]

/** Lengths are in characters. */
export const fileLimits = {
  /** The largest body, with room for the server's fields that an export adds to it. */
  rowLength: limits.bodyBytes + 64 * 1024,
  /** A browser's JSON tree names a folder after its contents, so every name is kept until the end. */
  treeLength: 16 * limits.bodyBytes,
  /** Every bookmark repeats its folders as tags, so a small file could otherwise make huge rows. */
  folderPathLength: 1000,
  ignoredColumns: 100,
} as const

/** Returns `format` if the resource has it, and otherwise refuses with those that it has. */
export function requireFormat(
  { name, formats }: { readonly name: string; readonly formats: readonly FileFormat[] },
  format: string,
): FileFormat {
  const found = formats.find((candidate) => candidate === format)
  if (found) return found
  const asked = JSON.stringify(format.slice(0, 40))
  const detail = `${asked} is not a format of ${name}. Use one of ${formats.join(', ')}.`
  throw new Problem('invalid_request', detail, { errors: [{ pointer: '/format', detail }] })
}
