import type { Observer } from '../db/backup/report.ts'
import { progressBar } from './output.ts'

/** How often a stage that goes on is shown again: as a terminal's bar, or as a line in a log. */
const EVERY_MS = process.stderr.isTTY ? 100 : 10_000

/** Runs `work`, and shows on standard error how far it is. */
export async function showStages<T>(work: (observer: Observer) => Promise<T>): Promise<T> {
  let shown = { stage: '', at: 0 }
  const clear = (): void => progressBar('')[Symbol.dispose]()
  try {
    return await work({
      progress(stage, done, total) {
        const at = performance.now()
        if (stage === shown.stage && at < shown.at + EVERY_MS) return
        shown = { stage, at }
        if (process.stderr.isTTY) progressBar(stage).update(done, total)
        else console.error(`${stage}: ${Math.floor((100 * done) / total)}%`)
      },
      warn(message) {
        clear()
        console.error(`typestate-records: warning: ${message}`)
      },
    })
  } finally {
    clear()
  }
}
