import { type InvalidRecord, invalidRecord, rehydrate } from '../../src/machine/rehydrate.ts'
import type { AnyRecord, Model } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'

/** A record on its way out. PostgreSQL's JSON is parsed only if something looks inside it. */
export class Stored {
  readonly json: string
  #record: AnyRecord | undefined

  constructor(json: string, record?: AnyRecord) {
    this.json = json
    this.#record = record
  }

  get record(): AnyRecord {
    return (this.#record ??= JSON.parse(this.json) as AnyRecord)
  }
}

/** Reads a record's id and version without parsing the rest: the server's fields always come first. */
export function envelopeOf(json: string): { id: string; version: number } {
  const [, id = '', version] = /^\{"id":"([^"]+)".*?"version":(\d+)/.exec(json) ?? []
  return { id, version: Number(version) }
}

/** Takes a row that starts with a table's `json` as it is, whether or not it fits a state. */
export function unchecked(row: Row): Stored {
  return new Stored(String(row[0]))
}

export function tryLoad({ machine }: Model, row: Row): Stored | InvalidRecord {
  const stored = unchecked(row)
  if (!machine) return stored
  const { record, invalid } = rehydrate(machine, stored.record)
  return invalid ?? new Stored(JSON.stringify(record), record)
}

export function load(model: Model, row: Row): Stored {
  const loaded = tryLoad(model, row)
  if (loaded instanceof Stored) return loaded
  throw invalidRecord(model, loaded)
}
