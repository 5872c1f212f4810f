import { stringify } from 'csv-stringify/sync'
import type { AnyRecord, Model } from '../../src/resource/model.ts'
import type { Writer } from '../writer.ts'
import { writeCell } from './cells.ts'

export function csvWriter({ queryable, machine }: Model): Writer {
  const fields = [...queryable.values()]
  const toCells = (record: AnyRecord): string[] => [
    ...fields.map((field) => writeCell(field, record[field.name])),
    ...(machine ? [JSON.stringify(record.stateData)] : []),
  ]
  return {
    opening: toText([[...queryable.keys(), ...(machine ? ['stateData'] : [])]]),
    page: (items) => toText(items.map(({ record }) => toCells(record))),
    closing: () => '',
  }
}

function toText(rows: string[][]): string {
  // Quotes keep spaces from being trimmed, and a cell whole under any of the usual separators.
  return stringify(rows, { record_delimiter: '\r\n', quoted_match: /^\s|\s$|[\r\n\t;]/ })
}
