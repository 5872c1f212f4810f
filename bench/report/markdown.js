/** A Markdown table that also lines up in a terminal. The first `labels` columns are text. */
export function table(header, rows, labels = 1) {
  const cells = [header, ...rows].map((row) => row.map(String))
  const widths = header.map((_, at) => Math.max(3, ...cells.map((row) => row[at].length)))
  const pad = (cell, at) => (at < labels ? cell.padEnd(widths[at]) : cell.padStart(widths[at]))
  const rule = widths.map((width, at) => '-'.repeat(width - 1) + (at < labels ? '-' : ':'))
  return cells
    .toSpliced(1, 0, rule)
    .map((row) => `| ${row.map(pad).join(' | ')} |`)
    .join('\n')
}

export const whole = (number) => Math.round(number).toLocaleString('en-US')

export const verdict = (met) => (met ? 'met' : 'missed')
