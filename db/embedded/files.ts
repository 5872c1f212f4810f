import { open, readFile, rename } from 'node:fs/promises'
import { dirname } from 'node:path'

/** Whether `error` is a system error with one of these codes. */
export function hasCode(error: unknown, ...codes: string[]): error is NodeJS.ErrnoException {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code))
}

/** A rejection handler that swallows only the given system errors. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error
  }
}

export function readIfPresent(path: string): Promise<string | undefined> {
  return readFile(path, 'utf8').catch(ignoring('ENOENT'))
}

/** A rename that a power cut cannot take back. */
export async function renameDurably(from: string, to: string): Promise<void> {
  await rename(from, to)
  if (process.platform === 'win32') return // It cannot sync a directory.
  const parent = await open(dirname(to))
  await parent.sync().finally(() => parent.close())
}
