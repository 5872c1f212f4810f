import { type InvalidRecord, invalidRecord, rehydrate } from '../../src/machine/rehydrate.ts'
import type { AnyRecord, Model } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'

/** A record on its way out. PostgreSQL's JSON is parsed only if something looks inside it. */
export class Stored {
  readonly json: string
  readonly version: number
  #record: AnyRecord | undefined

  constructor(json: string, version: number, record?: AnyRecord) {
    this.json = json
    this.version = version
    this.#record = record
  }

  get record(): AnyRecord {
    return (this.#record ??= JSON.parse(this.json) as AnyRecord)
  }
}

/** Takes a row of a table's `columns` as it is, whether or not it fits a state. */
export function unchecked([json, version]: Row): Stored {
  return new Stored(String(json), Number(version))
}

export function tryLoad({ machine }: Model, row: Row): Stored | InvalidRecord {
  const stored = unchecked(row)
  if (!machine) return stored
  const { record, invalid } = rehydrate(machine, stored.record)
  return invalid ?? new Stored(JSON.stringify(record), stored.version, record)
}

export function load(model: Model, row: Row): Stored {
  const loaded = tryLoad(model, row)
  if (loaded instanceof Stored) return loaded
  throw invalidRecord(model, loaded)
}
