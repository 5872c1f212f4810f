// As much of PostgreSQL's lexer as tells words from what only looks like them.
export interface Token {
  readonly kind: 'comment' | 'string' | 'word' | 'space' | 'other'
  readonly text: string
}

const LETTER = String.raw`A-Za-z_\u0080-\uffff`
const WORD = new RegExp(`^[${LETTER}]`)
const START = new RegExp(
  String.raw`--[^\r\n]*|/\*|[eE]?'|"|\$(?:[${LETTER}][${LETTER}\d]*)?\$|[${LETTER}][${LETTER}\d$]*|[ \t\n\r\f\v]+|[^]`,
  'y',
)

/** Joined again, the tokens are `sql`. One that is never closed takes the rest. */
export function* tokensOf(sql: string): Generator<Token> {
  for (let at = 0; at < sql.length;) {
    START.lastIndex = at
    const start = START.exec(sql)?.[0] ?? ''
    const end = endOf(sql, start, at + start.length)
    yield { kind: kindOf(start), text: sql.slice(at, end) }
    at = end
  }
}

function kindOf(start: string): Token['kind'] {
  if (start.startsWith('--') || start === '/*') return 'comment'
  if (/^([eE]?'|\$.*\$)$/s.test(start)) return 'string'
  if (/^[ \t\n\r\f\v]/.test(start)) return 'space'
  return WORD.test(start) ? 'word' : 'other'
}

function endOf(sql: string, start: string, from: number): number {
  /** The end of the first match of `marks` at which `closes` says so. */
  const until = (marks: RegExp, closes: (mark: string) => boolean): number => {
    marks.lastIndex = from
    for (let mark; (mark = marks.exec(sql));) if (closes(mark[0])) return marks.lastIndex
    return sql.length
  }
  const isSingle = (mark: string): boolean => mark.length === 1
  if (start === "'") return until(/''?/g, isSingle)
  if (start === '"') return until(/""?/g, isSingle)
  if (/^[eE]'$/.test(start)) return until(/\\[^]|''?/g, isSingle)
  if (start === '/*') {
    let depth = 1
    return until(/\/\*|\*\//g, (mark) => (depth += mark === '/*' ? 1 : -1) === 0)
  }
  if (start.length < 2 || !start.startsWith('$')) return from
  const close = sql.indexOf(start, from)
  return close < 0 ? sql.length : close + start.length
}
