// Git and editors on Windows change line ends and add a byte-order mark. Neither is an edit, so a
// file is read without them, and is written so that it does not depend on them.
import { readFileSync } from 'node:fs'
import { tokensOf } from './tokens.ts'

export function readText(path: string): string {
  return readFileSync(path, 'utf8')
    .replace(/^\ufeff/, '')
    .replaceAll('\r\n', '\n')
}

/** The same SQL, with each carriage return in a string written as an escape. */
export function portable(sql: string): string {
  return Array.from(tokensOf(sql), ({ kind, text }) =>
    kind === 'string' && text.includes('\r') ? escaped(text) : text,
  ).join('')
}

function escaped(literal: string): string {
  const tag = /^\$[^$]*\$/.exec(literal)?.[0]
  const plain = tag ? `'${literal.slice(tag.length, -tag.length).replaceAll("'", "''")}'` : literal
  // The space keeps the E from joining a word before it, as in `text'…'`.
  const withEscapes = plain.startsWith("'") ? ` E${plain.replaceAll('\\', '\\\\')}` : plain
  return withEscapes.replace(/\\[^\r\n]|\\?([\r\n])/g, (all, end?: string) =>
    end ? JSON.stringify(end).slice(1, -1) : all,
  )
}
