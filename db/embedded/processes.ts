import { spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { hasCode } from './files.ts'

/** What tells a process from a later one that was given the same id. */
export interface ProcessInfo {
  /** Opaque; only good for comparing. */
  readonly started: string
  readonly command: string
}

/** Describes a live process. Synchronous, so that an exit handler can use it. */
export function inspectProcess(pid: number): ProcessInfo | undefined {
  if (!Number.isInteger(pid) || pid <= 0) return undefined
  if (process.platform === 'linux') return fromProc(pid)
  if (process.platform === 'win32') {
    const script =
      `Get-CimInstance Win32_Process -Filter 'ProcessId=${pid}' | ` +
      'ForEach-Object { $_.CreationDate.ToFileTimeUtc(); $_.CommandLine }'
    return fromProgram('powershell', ['-NoProfile', '-Command', script])
  }
  return fromProgram('ps', ['-ww', '-o', 'lstart=', '-o', 'command=', '-p', String(pid)])
}

function fromProc(pid: number): ProcessInfo | undefined {
  const read = (path: string): string => readFileSync(`/proc/${path}`, 'utf8')
  try {
    // The name before the fields may itself hold spaces and brackets.
    const fields = read(`${pid}/stat`)
      .replace(/^.*\) /s, '')
      .split(' ')
    const [state, ticksSinceBoot] = [fields[0], fields[19]]
    if (state === 'Z') return undefined
    return {
      started: `${read('sys/kernel/random/boot_id').trim()} ${ticksSinceBoot}`,
      command: read(`${pid}/cmdline`).replaceAll('\0', ' '),
    }
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ESRCH')) return undefined
    throw error
  }
}

/** Expects a start time that ends in a year or a timestamp, and then the command. */
function fromProgram(program: string, args: string[]): ProcessInfo | undefined {
  const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' }
  const { stdout, error } = spawnSync(program, args, { encoding: 'utf8', env, windowsHide: true })
  if (error) throw error
  const [, started, command = ''] = /^(.*?\d{4,})\s+(.*)/s.exec(stdout) ?? []
  return started ? { started, command } : undefined
}
