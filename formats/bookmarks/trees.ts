// The JSON in which Chrome keeps its bookmarks and Firefox backs them up: folders of `children`.
import { type JsonObject, isObject } from '../../src/json.ts'
import type { Model } from '../../src/resource/model.ts'
import { hasBookmarkShape } from '../../src/files/bounds.ts'
import { fromEpoch } from '../dates.ts'
import type { Entry, Reading } from '../entry.ts'
import { parseJson } from '../json/parse.ts'
import { startOfItems, wholeText } from '../json/read.ts'
import { type Link, enterFolder, lengthOf, linkBody, textOf, toTags } from './link.ts'

/** Chrome counts microseconds from 1601, as Windows does. */
const CHROME_EPOCH_MS = Date.UTC(1601, 0)

export function looksLikeTree(model: Model, head: string): boolean {
  const { fields } = model
  if (!hasBookmarkShape(fields) || fields.has('roots') || startOfItems(model, head)) return false
  return /"roots"\s*:\s*\{|"type"\s*:\s*"text\/x-moz-place/.test(head)
}

export async function* readTree(reading: Reading): AsyncGenerator<Iterable<Entry>> {
  yield entriesOf(reading, parseJson(await wholeText(reading), 'The file'))
}

function* entriesOf(reading: Reading, tree: unknown): Generator<Entry> {
  let row = 0
  for (const link of linksOfTree(tree)) {
    yield { row: ++row, length: lengthOf(link), body: () => linkBody(reading, link) }
  }
}

function* linksOfTree(tree: unknown): Generator<Link> {
  if (!isObject(tree) || !isObject(tree.roots)) return yield* linksOf(tree, [])
  // A browser's own folders, such as its toolbar, say nothing about a link, and so give no tag.
  for (const root of Object.values(tree.roots)) {
    if (isObject(root)) yield* linksOf({ children: root.children }, [])
  }
}

function* linksOf(node: unknown, folders: readonly string[]): Generator<Link, void> {
  if (!isObject(node)) return
  if ('url' in node || 'uri' in node) yield toLink(node, folders)
  if (!Array.isArray(node.children)) return
  const path = enterFolder(folders, node.root ? '' : textOf(node.name ?? node.title))
  for (const child of node.children) yield* linksOf(child, path)
}

function toLink(node: JsonObject, folders: readonly string[]): Link {
  const fromChrome = Math.floor(Number(textOf(node.date_added)) / 1000) + CHROME_EPOCH_MS
  return {
    url: textOf(node.url ?? node.uri),
    title: textOf(node.name ?? node.title),
    notes: firefoxDescription(node.annos),
    tags: toTags(folders, textOf(node.tags)),
    savedAt: fromEpoch(typeof node.dateAdded === 'number' ? node.dateAdded : fromChrome),
  }
}

function firefoxDescription(annotations: unknown): string {
  const all = Array.isArray(annotations) ? annotations.filter(isObject) : []
  return textOf(all.find(({ name }) => name === 'bookmarkProperties/description')?.value)
}
