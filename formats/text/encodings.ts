// Decoders that refuse what they cannot read, where the usual ones put U+FFFD in its place.
import { isAscii } from 'node:buffer'
import iconv from 'iconv-lite'
import { invalidAt } from '../../src/problem.ts'
import { WESTERN, WordSample } from './western.ts'

/** Decodes the next piece of a file, or ends the file when given none. Throws `Undecodable`. */
export type Decode = (bytes?: Buffer) => string

/** Is told the encoding, when a file's bytes are all that there is to go by. */
export type OnGuess = (encoding: string) => void

export class Undecodable extends Error {
  /** The text of the piece, up to the fault. */
  readonly before: string

  constructor(encoding: string, text: string, at: number = text.indexOf('\ufffd')) {
    super(encoding)
    this.before = text.slice(0, Math.max(at, 0))
  }
}

export function decoderFor(label: string): Decode {
  const name = standardName(label)
  if (/^utf-(8|16le|16be)$/.test(name)) return unicodeDecoder(name)
  if (isCodePage(name)) return codePageDecoder(name, /\ufffd/)
  throw invalidAt('encoding', 'must name a known encoding, such as utf-8 or windows-1251')
}

/**
 * For a file that nothing vouches for. Its first bytes outside ASCII decide: UTF-8 if they can be,
 * since other text almost never is by chance, and otherwise the encoding that the file claims.
 */
export function guessingDecoder(claimed: string | undefined, onGuess: OnGuess): Decode {
  let settled: Decode | undefined
  let held = Buffer.alloc(0)
  return (piece) => {
    if (settled) return settled(piece)
    const bytes = piece ? Buffer.concat([held, piece]) : held
    // Bytes at the very end may be half of a character or of a word, so they cannot decide yet.
    const sure = piece ? bytes.subarray(0, -40) : bytes
    held = bytes.subarray(sure.length)
    if (isAscii(sure)) return sure.toString('latin1')
    settled = beginsAsUtf8(bytes, !piece)
      ? unicodeDecoder('utf-8')
      : legacyDecoder(claimed ?? 'utf-8', onGuess)
    return settled(bytes) + (piece ? '' : settled())
  }
}

function beginsAsUtf8(bytes: Buffer, whole: boolean): boolean {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: !whole })
    return true
  } catch {
    return false
  }
}

/** What Western European text lacks, and other encodings show when read as Windows-1252. */
const NOT_WESTERN = new RegExp(
  [
    '[À-ÿ]{3}|[^\\0-\\x7f]{4}', // a word in another script
    '[ÂÃ][^\\0-\\x7fÀ-ÿ]|â€', // UTF-8
    '[ƒ\\ufffd]', // Japanese, and the bytes that have no meaning
    '[a-z][¡£¥±³¶¹¼¾¿]{1,2}[a-z]', // Central European letters
  ].join('|'),
)

function legacyDecoder(claimed: string, onGuess: OnGuess): Decode {
  const name = standardName(claimed)
  // The bytes have just disproved a claim of Unicode, which many programs make of any file.
  if (!name.startsWith('utf-') && isCodePage(name)) return decoderFor(name)
  onGuess(WESTERN)
  const decode = codePageDecoder(WESTERN, NOT_WESTERN, 'UTF-8 or Windows-1252')
  const sample = new WordSample()
  return (bytes) => {
    const text = decode(bytes)
    sample.add(bytes)
    return text
  }
}

/** The library also lists ways to write bytes as text, which would turn a file into digits. */
function isCodePage(name: string): name is iconv.Encoding {
  return iconv.encodingExists(name) && !/hex|base64/.test(name.toLowerCase().replace(/[\W_]/g, ''))
}

function unicodeDecoder(name: string): Decode {
  // The byte-order mark is kept here, and dropped in one place for every encoding.
  const decoder = new TextDecoder(name, { fatal: true, ignoreBOM: true })
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: Boolean(bytes) })
    } catch {
      const text = new TextDecoder(name).decode(bytes)
      // The piece may begin in the middle of a good character, so look past its first bytes.
      throw new Undecodable(name.toUpperCase(), text, text.indexOf('\ufffd', 3))
    }
  }
}

// Not TextDecoder: Node 20's reads Windows-1252 as Latin-1, which loses € and curly quotes.
function codePageDecoder(name: iconv.Encoding, misread: RegExp, shown: string = name): Decode {
  const decoder = iconv.getDecoder(name)
  return (bytes) => {
    const text = bytes ? decoder.write(bytes) : (decoder.end() ?? '')
    const at = text.search(misread)
    if (at >= 0) throw new Undecodable(shown, text, at)
    return text
  }
}

/** The name that browsers use, to whom `latin1` and `ascii` both mean Windows-1252. */
function standardName(label: string): string {
  try {
    return new TextDecoder(label).encoding
  } catch {
    return label
  }
}
