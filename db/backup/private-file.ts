import { randomBytes } from 'node:crypto'
import { rmSync } from 'node:fs'
import { open, realpath, stat, writeFile } from 'node:fs/promises'
import { SetupError } from '../../src/setup-error.ts'
import { hasCode, ignoring, renameDurably } from '../embedded/files.ts'
import type { Bytes } from './format.ts'

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'its folder does not exist',
  ENOTDIR: 'its folder does not exist',
  EACCES: 'this user may not write in its folder',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: "this user's share of the disk is full",
  EFBIG: 'it would be larger than a file may be there',
}

/**
 * Makes a file that only this user can read, from what `fill` writes. It has another name until it
 * is whole and on the disk, so a failure leaves no half of a file, and spoils no earlier one.
 */
export async function writePrivately<T>(
  path: string,
  fill: (write: (bytes: Bytes) => Promise<void>) => Promise<T>,
): Promise<T> {
  const explain = (cause: unknown): never => {
    if (!hasCode(cause, ...Object.keys(REASONS))) throw cause
    throw new SetupError(`${path} cannot be written: ${REASONS[String(cause.code)]}.`, { cause })
  }
  const target = await targetOf(path).catch(explain)
  const draft = `${target}.${randomBytes(4).toString('hex')}.partial`
  const discard = (): void => rmSync(draft, { force: true })
  const handle = await open(draft, 'wx', 0o600).catch(explain)
  process.once('exit', discard)
  try {
    const result = await fill((bytes) => writeFile(handle, bytes).catch(explain))
    await handle.sync().catch(explain)
    await handle.close()
    await renameDurably(draft, target)
    return result
  } finally {
    await handle.close()
    process.off('exit', discard)
    discard()
  }
}

/** A rename would put the file in the place of a link or a device. */
async function targetOf(path: string): Promise<string> {
  const existing = await stat(path).catch(ignoring('ENOENT'))
  if (!existing) return path
  if (existing.isFile()) return realpath(path)
  const what = existing.isDirectory() ? 'a folder' : 'not a plain file'
  throw new SetupError(`${path} is ${what}. Name the file to write, such as records.backup.`)
}
