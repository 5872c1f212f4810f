// A link that is filed in two folders comes twice, perhaps far apart, and the store will skip the
// second. So the file is surveyed first, and the first row of each URL gets the tags of them all.
import { type Fault, invalid } from '../../src/problem.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Field, parseValue } from '../../src/schema/field.ts'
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
}

/** The fields that matter, if the resource has tags and keeps each URL once. */
export function partsToMerge(model: Model): Parts | undefined {
  const [url, tags] = [linkField(model, 'url'), linkField(model, 'tags')]
  const isOnce = model.unique.some((key) => key.length === 1 && key[0] === url)
  return url && tags && isOnce ? { url, tags } : undefined
}

/** The survey gives an empty batch now and then, so that a transaction need not lie idle. */
export async function* mergingRepeats(
  read: Reader,
  reading: Reading,
  parts: Parts,
): AsyncGenerator<ImportRow[]> {
  const [matchMembers, check] = [memberMatcher(reading), rowChecker(reading)]
  const [sightings, later] = [new Sightings(), new LaterTags()]

  function survey(entry: Entry): void {
    const given = rowOrProblem(entry.row, () => matchMembers(entry))
    const url = 'fields' in given && given.fields.url
    if (typeof url !== 'string' || !sightings.maybeRepeats(url)) return
    // Only a repeat is worth the checks. One that fails them is reported, and gives no tags.
    const row = check(entry)
    const tags = 'values' in row ? tagsOf(row.values.get(parts.tags)) : []
    if (tags.length) later.add(url, tags)
  }

  function merge(entry: Entry): ImportRow {
    const row = check(entry)
    if ('problem' in row) return row
    const added = later.take(String(row.values.get(parts.url)))
    if (!added.length) return row
    const own = tagsOf(row.values.get(parts.tags))
    const fresh = new Set(added)
    for (const tag of own) fresh.delete(tag)
    const faults: Fault[] = []
    row.values.set(parts.tags, parseValue(parts.tags, [...own, ...fresh], faults))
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

function tagsOf(value: unknown): string[] {
  return Array.isArray(value) ? (value as string[]) : [] // It has passed its field's check.
}

function ofMergedTags({ pointer, detail }: Fault): Fault {
  return { pointer, detail: `With the tags of the other rows that have its URL: ${detail}` }
}
