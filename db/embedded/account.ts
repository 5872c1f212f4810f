import { lchown, readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { SetupError } from '../../src/setup-error.ts'

/** The ids to run PostgreSQL under. It refuses root; any other user runs it as themselves. */
export interface Account {
  readonly uid: number
  readonly gid: number
}

// From a range that distributions leave unassigned, and low enough to exist in a container.
// Unlike `nobody`, it is shared with no daemon that could then read or signal the server.
const UNASSIGNED_ID = 65_432

/** The account for `postgres` and `pg_ctl`, or `undefined` for the current user. */
export function serverAccount(): Account | undefined {
  return isRoot() ? { uid: UNASSIGNED_ID, gid: UNASSIGNED_ID } : undefined
}

/** The account for `initdb` and single-user mode, which insist on a user that has a name. */
export async function setupAccount(): Promise<Account | undefined> {
  if (!isRoot()) return undefined
  const entry = /^nobody:[^:]*:(\d+):(\d+):/m.exec(await readFile('/etc/passwd', 'utf8'))
  if (!entry) throw cannotRunAsRoot('this system has no user "nobody" to set it up as')
  return { uid: Number(entry[1]), gid: Number(entry[2]) }
}

/** Makes `account` the owner of a cluster's files, as PostgreSQL requires. */
export async function handOver(directory: string, account: Account | undefined): Promise<void> {
  if (!account || (await stat(directory)).uid === account.uid) return
  await chownTree(directory, account).catch((error: unknown) => {
    throw cannotRunAsRoot(`${directory} cannot be given to another user (${String(error)})`)
  })
}

async function chownTree(directory: string, account: Account): Promise<void> {
  const entries = await readdir(directory, { withFileTypes: true })
  await Promise.all(
    entries.map((entry) => {
      const path = join(directory, entry.name)
      return entry.isDirectory() ? chownTree(path, account) : lchown(path, account.uid, account.gid)
    }),
  )
  // Last, because its owner is what marks the work as done.
  await lchown(directory, account.uid, account.gid)
}

function isRoot(): boolean {
  if (process.getuid?.() !== 0) return false
  if (process.platform !== 'linux') throw cannotRunAsRoot('only on Linux can it switch user')
  return true
}

function cannotRunAsRoot(reason: string): SetupError {
  return new SetupError(
    `The embedded PostgreSQL cannot run as root, and ${reason}. ` +
      'Run as an ordinary user, or set DATABASE_URL.',
  )
}
