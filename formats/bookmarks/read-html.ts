// The Netscape bookmark file that every browser exports, and the plain lists of Pocket and Instapaper.
import { type JsonObject, isObject } from '../../src/json.ts'
import { type Entry, type Reading, RowText, unreadable } from '../entry.ts'
import { parseJson } from '../json/parse.ts'
import { EXACT_VALUES, readAnchor } from './anchor.ts'
import { type Folder, NO_FOLDER, enterFolder, leaveFolder } from './folder.ts'
import { linkBody } from './link.ts'
import { type Attributes, type MarkupHandler, MarkupScanner } from './markup.ts'

// Without one of these it is some web page, perhaps the login form that was saved by mistake.
const SURE_SIGNS = /NETSCAPE-Bookmark|<title>\s*(pocket|instapaper)/i
const LIKELY_SIGNS = /<d[lt][\s>]|(add_date|time_added)=/i
const NOT_BOOKMARKS = 'The file is not bookmark HTML. Use "Export bookmarks" in the browser.'

/** These mark a browser's own folders, which say nothing about a link, and so give no tag. */
const BUILT_IN = ['personal_toolbar_folder', 'unfiled_bookmarks_folder']
const OF_A_LINK = ['href', 'tags', 'toread', 'add_date', 'time_added', EXACT_VALUES]

/** Rows are the links, counted from 1. */
export async function* readHtml(reading: Reading): AsyncGenerator<Entry[]> {
  const isSure = SURE_SIGNS.test(reading.file.head)
  if (!isSure && !LIKELY_SIGNS.test(reading.file.head)) throw unreadable(NOT_BOOKMARKS)
  const outline = new Outline(reading)
  const scanner = new MarkupScanner(new Set([...OF_A_LINK, ...BUILT_IN]), outline)
  for await (const piece of reading.file.pieces()) {
    scanner.write(piece)
    yield outline.entries.splice(0)
  }
  scanner.end()
  outline.end()
  if (!isSure && outline.hasOnlyText) throw unreadable(NOT_BOOKMARKS)
  yield outline.entries
}

interface Draft {
  readonly attributes: Attributes
  readonly folder: Folder
  /** Pocket and Instapaper list unread links under a heading that says so. */
  readonly listedAsUnread: boolean
  readonly title: RowText
  readonly notes: RowText
}

/** Follows the folders and links of a file. A link is complete only when the next thing begins. */
class Outline implements MarkupHandler {
  readonly entries: Entry[] = []
  readonly #reading: Reading
  #row = 0
  #folder = NO_FOLDER
  #nextFolder = new RowText()
  #heading = new RowText()
  #hasLooseText = false
  #link: Draft | undefined
  /** Where text goes at present. */
  #target: RowText | undefined

  constructor(reading: Reading) {
    this.#reading = reading
  }

  /** Whether it has no links, and yet is more than empty folders. */
  get hasOnlyText(): boolean {
    return this.#row === 0 && this.#hasLooseText
  }

  open(tag: string, attributes: Attributes): void {
    const inNotes = this.#link !== undefined && this.#target === this.#link.notes
    if (tag === 'br' || tag === 'p') this.text('\n')
    else if (tag === 'dd') this.#target = this.#link?.notes
    // A link inside a note is part of the note, unless it is dated as a bookmark is.
    else if (tag === 'a' && (!inNotes || attributes.has('add_date'))) this.#startLink(attributes)
    else if (/^(d[lt]|h[1-3r])$/.test(tag) || (tag === 'li' && !inNotes)) {
      this.#endLink()
      this.#startSection(tag, attributes)
    }
  }

  close(tag: string): void {
    if (tag === 'dl') {
      this.#endLink()
      this.#folder = leaveFolder(this.#folder)
    } else if (/^(h[1-3]|dd)$/.test(tag) || (tag === 'a' && this.#target === this.#link?.title)) {
      this.#target = undefined
    }
  }

  text(text: string): void {
    if (this.#target) this.#target.add(text)
    else this.#hasLooseText ||= this.#folder !== NO_FOLDER && /\S/.test(text)
  }

  end(): void {
    if (this.#link && this.#target === this.#link.title) {
      throw unreadable(`The file ends inside link ${this.#row + 1}. Export it again.`)
    }
    this.#endLink()
  }

  #startSection(tag: string, attributes: Attributes): void {
    if (tag === 'dl') this.#folder = enterFolder(this.#folder, this.#nextFolder.text.trim())
    this.#nextFolder = new RowText()
    if (tag === 'h1') this.#target = this.#heading = new RowText()
    if (tag === 'h3' && !BUILT_IN.some((name) => attributes.has(name))) {
      this.#target = this.#nextFolder
    }
  }

  #startLink(attributes: Attributes): void {
    this.#endLink()
    const [folder, heading] = [this.#folder, this.#heading]
    const listedAsUnread =
      folder === NO_FOLDER && heading.length < 200 && /^\s*unread\s*$/i.test(heading.text)
    this.#link = { attributes, folder, listedAsUnread, title: new RowText(), notes: new RowText() }
    this.#target = this.#link.title
  }

  #endLink(): void {
    const link = this.#link
    this.#link = this.#target = undefined
    if (!link) return
    const parts = [link.title, link.notes, ...link.attributes.values()]
    const length = parts.reduce((sum, part) => sum + part.length, link.folder.length)
    const json = link.attributes.get(EXACT_VALUES)?.text
    this.entries.push({ row: ++this.#row, length, json, body: () => toBody(this.#reading, link) })
  }
}

function toBody(reading: Reading, draft: Draft): JsonObject {
  const attribute = (name: string): string => draft.attributes.get(name)?.text ?? ''
  const anchor = {
    href: attribute('href'),
    title: draft.title.text,
    notes: draft.notes.text,
    tags: attribute('tags'),
    toRead: draft.listedAsUnread ? '1' : attribute('toread'),
    addDate: attribute('add_date') || attribute('time_added'),
  }
  const link = readAnchor(anchor, draft.folder.tags)
  if (!link.savedAt && /[^\s0]/.test(anchor.addDate)) reading.ignore('ADD_DATE')
  const exact = parseJson(attribute(EXACT_VALUES) || '{}', `The attribute ${EXACT_VALUES}`)
  if (!isObject(exact)) throw unreadable(`The attribute ${EXACT_VALUES} must be a JSON object.`)
  return { ...linkBody(reading, link), ...exact }
}
