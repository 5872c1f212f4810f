// The one place where a file's bytes become text.
import { setImmediate as nextTurn } from 'node:timers/promises'
import { type TextFile, unreadable } from '../entry.ts'
import { type Decode, type OnGuess, Undecodable, decoderFor, guessingDecoder } from './encodings.ts'

interface Claims {
  readonly encoding?: string
  readonly contentType?: string
}

export const HEAD_LENGTH = 32 * 1024

/** Small enough that parsing one piece never holds up other requests. */
const PIECE_BYTES = 16 * 1024

// A file's first bytes are matched as Latin-1, where each is one character.
/* eslint-disable no-control-regex -- signatures are made of control characters */
const MARKS: readonly (readonly [RegExp, string])[] = [
  [/^\xef\xbb\xbf/, 'utf-8'],
  [/^\xff\xfe\0\0/, 'utf-32le'],
  [/^\0\0\xfe\xff/, 'utf-32be'],
  [/^(\xff\xfe|[^\0]\0[^\0]\0)/, 'utf-16le'],
  [/^(\xfe\xff|\0[^\0]\0[^\0])/, 'utf-16be'],
]

const NOT_TEXT: readonly (readonly [RegExp, string])[] = [
  [/^PK\x03\x04/, 'a ZIP archive or a workbook. Unpack it, or save it as CSV'],
  [/^\xd0\xcf\x11\xe0/, 'an Excel workbook. Save it as CSV'],
  [/^\x1f\x8b/, 'compressed with gzip. Unpack it'],
  [/^mozLz40/, 'a compressed Firefox backup. Export the bookmarks as HTML'],
  [/^--.+\r\ncontent-disposition:/i, 'wrapped in a multipart form. Send it as the body itself'],
]
/* eslint-enable no-control-regex */

export async function openText(
  open: () => AsyncIterable<Uint8Array>,
  claims: Claims,
): Promise<TextFile> {
  let guessed: string | undefined
  const choose = (start: Buffer): Decode =>
    chooseDecoder(start.toString('latin1'), claims, (encoding) => (guessed = encoding))
  let head = ''
  for await (const piece of decode(open(), choose)) {
    head += piece
    if (head.length >= HEAD_LENGTH) break
  }
  return {
    head,
    guessedEncoding: () => guessed,
    async *pieces(skip = 0) {
      for await (const piece of decode(open(), choose)) {
        if (skip < piece.length) yield piece.slice(skip)
        skip = Math.max(skip - piece.length, 0)
      }
    },
  }
}

async function* decode(
  chunks: AsyncIterable<Uint8Array>,
  choose: (start: Buffer) => Decode,
): AsyncGenerator<string> {
  let next: Decode | undefined
  let line = 1
  try {
    for await (const bytes of evenPieces(chunks)) {
      const first = !next
      next ??= choose(bytes)
      const text = next(bytes)
      line += countLineFeeds(text)
      yield first ? text.replace(/^\ufeff/, '') : text
      await nextTurn()
    }
    if (next) yield next()
  } catch (error) {
    if (!(error instanceof Undecodable)) throw error
    throw unreadable(
      `Line ${line + countLineFeeds(error.before)} is not ${error.message} text. Save the file as ` +
        'UTF-8, or name its encoding, as in `encoding=windows-1251` or `encoding=macintosh`.',
    )
  }
}

function chooseDecoder(
  start: string,
  { encoding, contentType = '' }: Claims,
  onGuess: OnGuess,
): Decode {
  const other = NOT_TEXT.find(([signature]) => signature.test(start))
  if (other) throw unreadable(`The file is ${other[1]}.`)
  const certain = MARKS.find(([mark]) => mark.test(start))?.[1] ?? encoding
  if (certain !== undefined) return decoderFor(certain)
  const metaTags = /^\s*</.test(start) ? start.match(/<meta[^<>]*>/gi) : undefined
  const declarations = [...(metaTags ?? []), contentType].join(' ')
  return guessingDecoder(/charset\s*=\s*["']?([\w:.-]+)/i.exec(declarations)?.[1], onGuess)
}

/** Cuts and joins chunks to one size, so that the result never depends on how the file arrived. */
async function* evenPieces(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let rest = Buffer.alloc(0)
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk])
    for (; rest.length >= PIECE_BYTES; rest = rest.subarray(PIECE_BYTES)) {
      yield rest.subarray(0, PIECE_BYTES)
    }
  }
  if (rest.length) yield rest
}

function countLineFeeds(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++
  return count
}
