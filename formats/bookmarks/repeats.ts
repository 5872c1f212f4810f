// A link that is filed in two folders comes twice, perhaps far apart, and the store will skip the
// second. So the file is surveyed first, and the first row of each URL gets the tags of them all.
import { type Fault, Problem, invalid } from '../../src/problem.ts'
import { type Field, parseValue } from '../../src/schema/field.ts'
import type { Values } from '../../src/schema/input.ts'
import { inBatches } from '../batches.ts'
import type { Entry, Reader, Reading } from '../entry.ts'
import { type ImportRow, memberMatcher, rowChecker, rowOrProblem } from '../rows.ts'
import { LaterTags } from './later-tags.ts'
import { linkField } from './link.ts'
import { Sightings } from './sightings.ts'

const ROWS_PER_PAUSE = 20_000

interface Parts {
  readonly url: Field
  readonly tags: Field
  /** Gives the same for all the URLs that the key takes for one. */
  readonly asKey: (url: string) => string
}

/** The fields that matter, if the resource has tags and keeps each URL once. */
export function partsToMerge({ model, on }: Reading): Parts | undefined {
  const [url, tags] = [linkField(model, 'url'), linkField(model, 'tags')]
  const keys = on ? [on] : model.unique
  const [part] = keys.find((key) => key.length === 1 && key[0]?.name === 'url') ?? []
  return url && tags && part && { url, tags, asKey: part.ignoreCase ? caseless : String }
}

/** As `typestate.caseless` in db/schema/words.ts. */
function caseless(text: string): string {
  return text.toLowerCase().toUpperCase().replaceAll('I\u0307', 'I')
}

/** The survey gives an empty batch now and then, so that a transaction need not lie idle. */
export async function* mergingRepeats(
  read: Reader,
  reading: Reading,
  parts: Parts,
): AsyncGenerator<ImportRow[]> {
  const [matchMembers, check] = [memberMatcher(reading), rowChecker(reading)]
  const [sightings, later, merged] = [new Sightings(), new LaterTags(), new LaterTags()]

  function survey(entry: Entry): void {
    const given = rowOrProblem(entry.row, () => matchMembers(entry))
    if (!('fields' in given) || typeof given.fields.url !== 'string') return
    const url = parts.asKey(given.fields.url)
    if (!sightings.maybeRepeats(url)) return
    // Only a repeat is worth the checks. One that fails them is reported, and gives no tags.
    const row = check(entry)
    const tags = tagsOf(valuesIn(row, parts)[0]?.get(parts.tags))
    if (tags.length || 'upsert' in row) later.add(url, tags)
  }

  function merge(entry: Entry): ImportRow {
    const row = check(entry)
    if ('problem' in row) return row
    const spelt = 'upsert' in row ? row.upsert.values.url : row.values.get(parts.url)
    const url = parts.asKey(String(spelt))
    if ('upsert' in row) {
      // A later upsert is not skipped, and would put its own tags in place of them all.
      if (merged.has(url)) row.upsert.edit.values.delete(parts.tags)
      if (later.has(url)) merged.add(url, [])
    }
    const added = later.take(url)
    if (!added.length) return row
    const targets = valuesIn(row, parts)
    const own = tagsOf(targets[0]?.get(parts.tags))
    const fresh = new Set(added)
    for (const tag of own) fresh.delete(tag)
    const faults: Fault[] = []
    const tags = parseValue(parts.tags, [...own, ...fresh], faults)
    for (const values of targets) values.set(parts.tags, tags)
    return faults.length ? { row: row.row, problem: invalid(faults.map(ofMergedTags)) } : row
  }

  let unannounced = 0
  for await (const { length } of inBatches(read(reading), survey)) {
    if ((unannounced += length) < ROWS_PER_PAUSE) continue
    unannounced = 0
    yield []
  }
  yield* inBatches(read(reading), merge)
}

/** Where a row has its tags. An upsert's patch comes first, as it holds no default. */
function valuesIn(row: ImportRow, { tags }: Parts): Values[] {
  if (!('upsert' in row)) return 'values' in row ? [row.values] : []
  const { edit, fresh } = row.upsert
  return [...(tags.createOnly ? [] : [edit.values]), ...(fresh instanceof Problem ? [] : [fresh])]
}

function tagsOf(value: unknown): string[] {
  return Array.isArray(value) ? (value as string[]) : [] // It has passed its field's check.
}

function ofMergedTags({ pointer, detail }: Fault): Fault {
  return { pointer, detail: `With the tags of the other rows that have its URL: ${detail}` }
}
