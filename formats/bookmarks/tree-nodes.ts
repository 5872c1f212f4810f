// A JSON tree as a run of nodes. Parsed whole, a file of tiny nodes would take twenty times its size
// in memory, and hold up every other request meanwhile.
import { fileLimits } from '../../src/files/formats.ts'
import { Problem } from '../../src/problem.ts'
import { type TextFile, unreadable } from '../entry.ts'
import { parseJson } from '../json/parse.ts'
import { StringTracker } from '../json/strings.ts'

/** Into a list of `children`, out of one, or past a node. A node comes after its children, without them. */
export type Step = 'enter' | 'leave' | { readonly node: unknown }

export async function* walkTree(file: TextFile): AsyncGenerator<Step[]> {
  const scanner = new TreeScanner()
  let length = 0
  for await (const piece of file.pieces()) {
    length += piece.length
    if (length > fileLimits.treeLength) throw tooLarge(`${fileLimits.treeLength} characters`)
    yield scanner.write(piece)
  }
  yield scanner.end()
}

/** A browser's nodes have about ten members each, children aside. */
const MAX_NODE_MEMBERS = 100_000
/** No path of folders within its limit is deeper. */
const MAX_DEPTH = fileLimits.folderPathLength + 1

const CHILDREN = '"children":'

/** The part of a node that has been read, without its children. */
class Draft {
  text = ''
  members = 0
  openBrackets = 0
  readonly isFirst: boolean

  constructor(isFirst: boolean) {
    this.isFirst = isFirst
  }
}

class TreeScanner {
  readonly #steps: Step[] = []
  readonly #strings = new StringTracker()
  readonly #outer: Draft[] = []
  #node = new Draft(false)
  /** How much of `CHILDREN` the latest characters spell. */
  #spelt = 0

  write(piece: string): Step[] {
    let start = 0
    for (let at = 0; at < piece.length; at++) {
      const character = piece.charAt(at)
      const isOutside = this.#strings.isOutside(character)
      if (isOutside && character <= ' ') continue
      const followsKey = this.#spelt === CHILDREN.length
      this.#spelt =
        character === CHILDREN[this.#spelt] ? this.#spelt + 1 : Number(character === '"')
      if (!isOutside) continue

      const entersList = followsKey && character === '['
      if (!entersList && !this.#endsNode(character)) continue
      this.#node.text += piece.slice(start, at)
      start = at + 1
      if (entersList) this.#enter()
      else this.#next(character === ']')
    }
    this.#node.text += piece.slice(start)
    return this.#steps.splice(0)
  }

  end(): Step[] {
    if (this.#outer.length) throw unreadable('The file ends inside a folder. Export it again.')
    return [{ node: parseJson(this.#node.text, 'The text around the bookmarks') }]
  }

  #endsNode(character: string): boolean {
    const node = this.#node
    if (character === ',' || character === ']') {
      if (node.openBrackets === 0 && this.#outer.length) return true
    }
    if (character === '{' || character === '[') node.openBrackets++
    if (character === '}' || character === ']') node.openBrackets--
    if ('{[,'.includes(character) && ++node.members > MAX_NODE_MEMBERS) {
      throw tooLarge(`${MAX_NODE_MEMBERS} members for one node`)
    }
    return false
  }

  #enter(): void {
    if (this.#outer.length >= MAX_DEPTH) throw tooLarge(`${MAX_DEPTH} levels`)
    this.#node.text += '[]'
    this.#outer.push(this.#node)
    this.#node = new Draft(true)
    this.#steps.push('enter')
  }

  #next(endsList: boolean): void {
    const { text, isFirst } = this.#node
    const isEmptyList = endsList && isFirst && !text.trim()
    if (!isEmptyList) this.#steps.push({ node: parseJson(text, 'A folder or a bookmark') })
    this.#node = (endsList && this.#outer.pop()) || new Draft(false)
    if (endsList) this.#steps.push('leave')
  }
}

function tooLarge(limit: string): Problem {
  return new Problem(
    'too_large',
    `A browser's JSON has a limit of ${limit}. Export the bookmarks as HTML.`,
  )
}
