import { open, stat } from 'node:fs/promises'
import { json } from 'node:stream/consumers'
import { SetupError } from '../../src/setup-error.ts'
import { ignoring } from '../embedded/files.ts'
import { libraryMigrations } from '../schema/library.ts'
import { Sections, type Source, fromNewerRelease, verify } from './format.ts'
import type { Manifest } from './manifest.ts'
import type { Observer } from './report.ts'

export interface Backup extends Source, AsyncDisposable {
  readonly manifest: Manifest
}

/** Checks the whole file before any of it is believed, since its SQL will be run. */
export async function openBackup(path: string, { progress }: Observer): Promise<Backup> {
  const found = await stat(path).catch(ignoring('ENOENT', 'ENOTDIR'))
  if (!found) throw new SetupError(`There is no file at ${path}.`)
  if (!found.isFile()) {
    const what = found.isDirectory() ? 'a folder' : 'not a plain file'
    throw new SetupError(`${path} is ${what}. Name a file that \`backup\` wrote.`)
  }
  const source = { path, handle: await open(path), size: found.size }
  try {
    await verify(source, (bytes) => progress('Checking the file', bytes, source.size))
    await using sections = new Sections(source, () => {})
    // The checksum has shown that `backUp` wrote it.
    const manifest = (await json(sections.next())) as Manifest
    if (manifest.library > libraryMigrations.length) throw fromNewerRelease(path)
    return { ...source, manifest, [Symbol.asyncDispose]: () => source.handle.close() }
  } catch (error) {
    await source.handle.close()
    throw error
  }
}
