import { fileLimits } from '../../src/files/formats.ts'
import { unreadable } from '../entry.ts'

/** A place in a file's folders. */
export interface Folder {
  readonly outer: Folder | undefined
  /** The names on the way here, outermost first and each once. */
  readonly tags: readonly string[]
  /** Of the path, with a `/` between names. */
  readonly length: number
}

export const NO_FOLDER: Folder = { outer: undefined, tags: [], length: 0 }

/** A folder that should give no tag has an empty name. */
export function enterFolder(outer: Folder, name: string): Folder {
  const length = outer.length + name.length + (outer === NO_FOLDER ? 0 : 1)
  if (length > fileLimits.folderPathLength) {
    throw unreadable(
      `A path of folders is longer than the limit of ${fileLimits.folderPathLength} characters. ` +
        'Shorten their names, or nest them less deeply.',
    )
  }
  const tags = !name || outer.tags.includes(name) ? outer.tags : [...outer.tags, name]
  return { outer, tags, length }
}

export function leaveFolder({ outer }: Folder): Folder {
  return outer ?? NO_FOLDER
}
