// HTML as a flat run of tags and text. Bookmark files close few of their tags, so a parser's
// stack of open elements would only grow. The tokenizer alone keeps nothing.
import { Tokenizer } from 'htmlparser2'
import { RowText, unreadable } from '../entry.ts'

export type Attributes = ReadonlyMap<string, RowText>

export interface MarkupHandler {
  open(tag: string, attributes: Attributes): void
  close(tag: string): void
  text(text: string): void
}

// Some services do not escape titles. Taken as a tag, the end of `vector<int>` would be lost, and
// `<script>` would swallow the rest of the file. So only these are tags.
const TAGS = 'a|b|body|br|d[dlt]|div|em|h[1-6r]|html|i|img|li|[ou]l|p|span|strong'
const NOT_A_TAG = new RegExp(String.raw`<(?!!(?:--|doctype|\[cdata)|/?(?:${TAGS})[\s/>])`, 'gi')

/** How far back a name or an entity may begin, when it ends in the current piece. */
const OVERLAP = 256

export class MarkupScanner {
  readonly #tokenizer: Tokenizer
  /** The latest text. The tokenizer counts from the start of the file, where this is at `#offset`. */
  #window = ''
  #offset = 0
  #held = ''
  #tag: string | undefined
  #comments = 0

  /** Attributes that are not `wanted` are dropped: icons make up most of a browser's file. */
  constructor(wanted: ReadonlySet<string>, handler: MarkupHandler) {
    let attributes = new Map<string, RowText>()
    let value: RowText | undefined
    const name = (start: number, end: number): string => this.#slice(start, end).toLowerCase()
    const endTag = (): void => {
      handler.open(this.#tag ?? '', attributes)
      this.#tag = undefined
    }
    const skip = (): void => undefined
    this.#tokenizer = new Tokenizer(
      {},
      {
        onopentagname: (start, end) => {
          this.#tag = name(start, end)
          attributes = new Map()
        },
        onattribname: (start, end) => {
          const key = name(start, end)
          value = wanted.has(key) ? new RowText() : undefined
          if (value) attributes.set(key, value)
        },
        onattribdata: (start, end) => value?.add(this.#slice(start, end)),
        onattribentity: (code) => value?.add(String.fromCodePoint(code)),
        onopentagend: endTag,
        onselfclosingtag: endTag,
        onclosetag: (start, end) => handler.close(name(start, end)),
        ontext: (start, end) => handler.text(this.#slice(start, end)),
        ontextentity: (code) => handler.text(String.fromCodePoint(code)),
        onattribend: skip,
        oncdata: () => this.#comments++,
        oncomment: () => this.#comments++,
        ondeclaration: skip,
        onprocessinginstruction: skip,
        onend: skip,
      },
    )
  }

  write(piece: string): void {
    const text = this.#held + piece
    // Whether a `<` at the very end opens a tag depends on the next piece.
    this.#held = /<[/!]?[\w[-]*$/.exec(text.slice(-10))?.[0] ?? ''
    this.#scan(text.slice(0, text.length - this.#held.length))
  }

  end(): void {
    this.#scan(this.#held)
    const closedComments = this.#comments
    this.#tokenizer.end()
    if (this.#comments > closedComments) {
      throw unreadable(
        'A `<!--` is never closed, and so hides the rest of the file. Write it as `&lt;!--`.',
      )
    }
    if (this.#tag === undefined) return
    throw unreadable(
      'The file ends inside a tag: it is cut short, or lacks a quote. Export it again.',
    )
  }

  #scan(text: string): void {
    const escaped = text.replace(NOT_A_TAG, '&lt;')
    const kept = this.#window.slice(-OVERLAP)
    this.#offset += this.#window.length - kept.length
    this.#window = kept + escaped
    this.#tokenizer.write(escaped)
  }

  #slice(start: number, end: number): string {
    return this.#window.slice(Math.max(start - this.#offset, 0), Math.max(end - this.#offset, 0))
  }
}
