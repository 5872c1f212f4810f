// Node's own parseEnv differs from version to version, and passes over what it cannot read.

import { SetupError } from '../src/setup-error.ts'

export interface Assignment {
  readonly name: string
  readonly value: string
  /** Where it starts, counted from 1. */
  readonly line: number
  /** Why the value may not be the one that was meant. Completes "NAME …". */
  readonly doubt: string | undefined
}

type Value = Pick<Assignment, 'value' | 'doubt'>

const BLANK_OR_COMMENT = /^\s*(#|$)/
const ASSIGNMENT = /^\s*(?:export\s+)?([\p{L}\p{N}_.:-]+)\s*=(.*)$/su

/**
 * The assignments in a `.env` file, in order. No quoted value may hide one to any of `settings`.
 * Messages give a line's number and never its text, which may be a secret.
 */
export function parseEnvFile(bytes: Uint8Array, settings: readonly string[]): Assignment[] {
  const lines = decode(bytes).split(/\r*\n|\r/)
  const assignments: Assignment[] = []
  for (let index = 0; index < lines.length; index++) {
    const [text = '', line] = [lines[index], index + 1]
    if (text.includes('\0')) throw refusal(line, 'is in another encoding. Save the file as UTF-8.')
    if (BLANK_OR_COMMENT.test(text)) continue
    const [, name, written = ''] = ASSIGNMENT.exec(text) ?? []
    if (!name) throw refusal(line, 'is no setting. Write NAME=value, or start the line with #.')

    const spanned = linesOfValue(written, lines, line)
    const hidden = spanned.map((inner) => ASSIGNMENT.exec(inner)?.[1])
    const lost = settings.find((setting) => hidden.includes(setting))
    if (lost) throw refusal(line, `opens a quote that takes in ${lost}. Close it before that line.`)
    assignments.push({ name, line, ...valueOf([written, ...spanned].join('\n')) })
    index += spanned.length
  }
  return assignments
}

/** Windows editors and PowerShell save with a byte-order mark, the latter in UTF-16. */
function decode(bytes: Uint8Array): string {
  const encoding = bytes[0] === 0xff ? 'utf-16le' : bytes[0] === 0xfe ? 'utf-16be' : 'utf-8'
  return new TextDecoder(encoding).decode(bytes)
}

/** The lines from `next` on that a value runs over, because its quote is closed only there. */
function linesOfValue(written: string, lines: readonly string[], next: number): string[] {
  const [, quote, rest = ''] = /^\s*(["'`])(.*)$/s.exec(written) ?? []
  if (!quote || rest.includes(quote)) return []
  const closes = (text: string): boolean =>
    text.replaceAll(`\\${quote}`, '').includes(quote) || text.trimEnd().endsWith(quote)
  const last = lines.findIndex((text, index) => index >= next && closes(text))
  return lines.slice(next, Math.max(next, last + 1))
}

function valueOf(written: string): Value {
  const [, quote, inside = '', after = ''] = /^\s*(["'`])(.*?)\1(.*)$/s.exec(written) ?? []
  if (!quote) return unquoted(written)
  return {
    value: quote === '"' ? inside.replaceAll('\\n', '\n') : inside,
    doubt: BLANK_OR_COMMENT.test(after)
      ? undefined
      : 'has text after its closing quote, which is left out. Use another kind of quote.',
  }
}

function unquoted(written: string): Value {
  if (/^\s*["'`]/.test(written)) {
    return { value: written.trim(), doubt: 'opens a quote that is never closed.' }
  }
  const [value = '', ...comment] = written.split('#')
  return {
    value: value.trim(),
    doubt:
      comment.length && value === value.trimEnd()
        ? 'is cut short at a #. Quote the value, or put a space before the comment.'
        : undefined,
  }
}

function refusal(line: number, complaint: string): SetupError {
  return new SetupError(`Line ${line} of .env ${complaint}`)
}
