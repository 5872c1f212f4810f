import { ADMIN_TOKEN } from '../support/http.ts'
import { scratch, serve } from '../support/process.ts'
import { kept } from '../support/service.ts'

// An empty folder, so that no .env is read.
const folder = kept(await scratch())

/** The built service as a process of its own, with the default settings but for these. */
export function startProcess(url: string, env: Record<string, string> = {}) {
  return serve({
    cwd: folder.path,
    env: { DATABASE_URL: url, ADMIN_TOKEN, LOG_LEVEL: 'error', ...env },
  })
}

/** Prints the figures that docs/operations.md quotes. */
export function report(title: string, figures: Record<string, unknown>) {
  const lines = Object.entries(figures).map(
    ([name, value]) => `  ${name}: ${JSON.stringify(value)}`,
  )
  process.stdout.write(`\n${title}\n${lines.join('\n')}\n`)
}

export function percentile(values: number[], rank: number) {
  const sorted = values.toSorted((a, b) => a - b)
  return Math.round(sorted[Math.ceil((rank / 100) * sorted.length) - 1])
}

export const spread = (ms: number[]) => ({
  median: percentile(ms, 50),
  p99: percentile(ms, 99),
  max: percentile(ms, 100),
})
