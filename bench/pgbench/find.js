import { spawnSync } from 'node:child_process'
import { globSync } from 'node:fs'

/** The first pgbench that has pipelines, which came in version 14. */
export function findPgbench() {
  const { PGBENCH } = process.env
  // Debian keeps it off PATH, unless its wrapper is installed.
  const candidates = PGBENCH
    ? [PGBENCH]
    : ['pgbench', ...globSync('/usr/lib/postgresql/*/bin/pgbench')]
  for (const program of candidates) {
    const { stdout } = spawnSync(program, ['--version'], { encoding: 'utf8', timeout: 10_000 })
    const version = /\d+\.\d+/.exec(stdout ?? '')?.[0]
    if (Number(version) >= 14) return { program, version }
  }
  return undefined
}
