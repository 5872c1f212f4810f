// The JSON in which Chrome keeps its bookmarks and Firefox backs them up: folders of `children`.
import { hasBookmarkShape } from '../../src/files/bounds.ts'
import { type JsonObject, isObject } from '../../src/json.ts'
import type { Model } from '../../src/resource/model.ts'
import { fromEpoch } from '../dates.ts'
import { type Entry, type Reading, type TextFile, unreadable } from '../entry.ts'
import { startOfItems } from '../json/opening.ts'
import { NO_FOLDER, enterFolder, leaveFolder } from './folder.ts'
import { type Link, lengthOf, linkBody, textOf, toTags } from './link.ts'
import { walkTree } from './tree-nodes.ts'

/** Chrome counts microseconds from 1601, as Windows does. */
const CHROME_EPOCH_MS = Date.UTC(1601, 0)

export function looksLikeTree(model: Model, head: string): boolean {
  const { fields } = model
  if (!hasBookmarkShape(fields) || fields.has('roots')) return false
  return /"roots"\s*:\s*\{|"type"\s*:\s*"text\/x-moz-place/.test(head) && !startOfItems(model, head)
}

/** Rows are the links, counted from 1. */
export async function* readTree(reading: Reading): AsyncGenerator<Entry[]> {
  const names = (await folderNames(reading.file)).values()
  let folder = NO_FOLDER
  let row = 0
  let hasStrangers = false
  for await (const steps of walkTree(reading.file)) {
    const links: Link[] = []
    for (const step of steps) {
      if (step === 'enter') folder = enterFolder(folder, names.next().value ?? '')
      else if (step === 'leave') folder = leaveFolder(folder)
      else if (isLink(step.node)) links.push(toLink(step.node, folder.tags))
      else hasStrangers ||= !isStructure(step.node)
    }
    yield links.map((link) => ({
      row: ++row,
      length: lengthOf(link),
      body: () => linkBody(reading, link),
    }))
  }
  if (row || !hasStrangers) return
  throw unreadable(
    "The file was read as a browser's bookmarks, but nothing in it has a `url` or a `uri`. " +
      'Export them as HTML.',
  )
}

/** The name for each list of children, in order. It takes a pass, as Chrome writes it after them. */
async function folderNames(file: TextFile): Promise<string[]> {
  const names: string[] = []
  const open: number[] = []
  let lastLeft = 0
  for await (const steps of walkTree(file)) {
    for (const step of steps) {
      if (step === 'enter') open.push(names.push('') - 1)
      else if (step === 'leave') lastLeft = open.pop() ?? 0
      else if (givesTag(step.node)) names[lastLeft] = textOf(step.node.name ?? step.node.title)
    }
  }
  return names
}

/**
 * A browser's own folders, such as its toolbar, say nothing about a link. Firefox marks them as
 * `root`. Chrome's lie under `roots`, not among any children, and so are no nodes.
 */
function givesTag(node: unknown): node is JsonObject {
  return isObject(node) && Array.isArray(node.children) && !node.root
}

function isLink(node: unknown): node is JsonObject {
  return isObject(node) && ('url' in node || 'uri' in node)
}

/** Whether it is one of the things that a browser with no bookmarks still writes. */
function isStructure(node: unknown): boolean {
  if (!isObject(node)) return false
  if (isObject(node.roots)) return Object.values(node.roots).filter(isObject).every(isFolder)
  return isFolder(node) || /^text\/x-moz-place-/.test(textOf(node.type))
}

function isFolder(node: JsonObject): boolean {
  return Array.isArray(node.children) || node.type === 'folder'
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
