/** Prints a command's result: as JSON for a program, or as `lines` for a person. */
export function print({ json }: { json?: boolean }, data: unknown, ...lines: string[]): void {
  const text = json ? JSON.stringify(data, null, 2) : lines.join('\n')
  if (text) console.log(text)
}

export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths = (rows[0] ?? []).map((_, index) =>
    rows.reduce((most, row) => Math.max(most, row[index]?.length ?? 0), 0),
  )
  return rows.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join('  ')
      .trimEnd(),
  )
}

const BAR_WIDTH = 30

/** A bar on standard error. Where that is not a terminal, it draws nothing. */
export function progressBar(
  label: string,
): Disposable & { update: (done: number, total: number) => void } {
  const draw = (line: string): void => {
    if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${line}`)
  }
  return {
    update: (done, total) => {
      const fraction = total ? Math.min(1, done / total) : 1
      const bar = '█'.repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '░')
      draw(`${label} ${bar} ${Math.floor(fraction * 100)}%`)
    },
    [Symbol.dispose]: () => draw(''),
  }
}
