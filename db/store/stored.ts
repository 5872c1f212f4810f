import { type InvalidRecord, invalidRecord, rehydrate } from '../../src/machine/rehydrate.ts'
import type { AnyRecord, Model } from '../../src/resource/model.ts'
import type { Row } from '../connection/exchange.ts'

/** A record on its way out. PostgreSQL's JSON is parsed only if something looks inside it. */
export class Stored {
  readonly json: string
  #record: AnyRecord | undefined

  constructor(json: string) {
    this.json = json
  }

  get record(): AnyRecord {
    return (this.#record ??= this.copy())
  }

  /** A record that is the caller's to change, and that is not kept. */
  copy(): AnyRecord {
    return JSON.parse(this.json) as AnyRecord
  }
}

const ENVELOPE = /^\{"id":"([^"]+)".*?"modified":"([^"]+)","version":(\d+)(?:,"state":"([^"]+)")?/

type Head = Pick<AnyRecord, 'id' | 'modified' | 'version' | 'state'>

/** Reads the server's fields, which always come first, without parsing the rest. */
export function envelopeOf(json: string): Head {
  const [, id = '', modified = '', version, state] = ENVELOPE.exec(json) ?? []
  return { id, modified, version: Number(version), state } as Head
}

/** Takes a row that starts with a table's `json` as it is, whether or not it fits a state. */
export function unchecked(row: Row): Stored {
  return new Stored(String(row[0]))
}

/** It is the last member. Nested keys cannot pass for it, as jsonb puts a space after a comma. */
export const STATE_DATA_KEY = ',"stateData":'

export function tryLoad({ machine }: Model, row: Row): Stored | InvalidRecord {
  const stored = unchecked(row)
  if (!machine) return stored
  const { json } = stored
  const head = envelopeOf(json)
  const dataAt = json.lastIndexOf(STATE_DATA_KEY) + STATE_DATA_KEY.length
  // Parsed, a record can take fifty times the room, and only a validator looks at its fields.
  const checked = machine.states.get(String(head.state))?.validate
    ? stored.record
    : ({ ...head, stateData: JSON.parse(json.slice(dataAt, -1)) as unknown } as AnyRecord)
  const { record, invalid } = rehydrate(machine, checked)
  return invalid ?? new Stored(`${json.slice(0, dataAt)}${JSON.stringify(record.stateData)}}`)
}

export function load(model: Model, row: Row): Stored {
  const loaded = tryLoad(model, row)
  if (loaded instanceof Stored) return loaded
  throw invalidRecord(model, loaded)
}
