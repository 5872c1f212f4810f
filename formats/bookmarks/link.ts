// A bookmark as browsers and other services know it, and its place in a resource.
import type { JsonObject } from '../../src/json.ts'
import type { Model } from '../../src/resource/model.ts'
import { type Field, isRequired } from '../../src/schema/field.ts'
import type { Reading } from '../entry.ts'
import { writableField } from '../names.ts'

export interface Link {
  readonly url: string
  readonly title: string
  readonly notes?: string
  readonly tags?: readonly string[]
  readonly unread?: boolean
  readonly savedAt?: string
}

// prettier-ignore
const PARTS: Record<keyof Link, { kind: Field['kind']; list?: true; empty?: unknown }> = {
  url: { kind: 'text' },
  title: { kind: 'text' },
  notes: { kind: 'text', empty: '' },
  tags: { kind: 'text', list: true, empty: [] },
  unread: { kind: 'boolean', empty: false },
  savedAt: { kind: 'timestamp' },
}

const PART_NAMES = Object.keys(PARTS) as (keyof Link)[] // The record above has just these keys.

/** The field that holds a part of a link: it has the part's name and its kind. */
export function linkField(model: Model, part: keyof Link): Field | undefined {
  const field = writableField(model, part)
  const { kind, list = false } = PARTS[part]
  return field?.kind === kind && field.list === list ? field : undefined
}

export function linkBody(
  { model, ignore }: Pick<Reading, 'model' | 'ignore'>,
  link: Link,
): JsonObject {
  const body: JsonObject = {}
  for (const part of PART_NAMES) {
    const field = linkField(model, part)
    const given = link[part]
    const isEmpty = part === 'tags' ? !link.tags?.length : part === 'notes' && !given
    const value = isEmpty ? undefined : given
    if (field) body[part] = value ?? (isRequired(field) ? PARTS[part].empty : undefined)
    else if (value) ignore(part)
  }
  return body
}

export function lengthOf({ url, title, notes = '', tags = [] }: Link): number {
  return tags.reduce((sum, tag) => sum + tag.length, url.length + title.length + notes.length)
}

/** A link's folders, outermost first, and then its own tags: each once. */
export function toTags(folders: readonly string[], tags: string, separator = ','): string[] {
  const names = [...folders, ...tags.split(separator)].map((name) => name.trim())
  return [...new Set(names)].filter(Boolean)
}

export function isYes(text: string): boolean {
  return /^(1|true|yes)$/i.test(text)
}

/** For JSON from elsewhere, where a member may be missing or `false` in place of empty. */
export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : ''
}
