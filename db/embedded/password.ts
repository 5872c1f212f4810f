import { randomBytes } from 'node:crypto'
import { writeFile } from 'node:fs/promises'
import { SetupError } from '../../src/setup-error.ts'
import { handOver, setupAccount } from './account.ts'
import type { Binaries } from './binaries.ts'
import { readIfPresent, renameDurably } from './files.ts'
import type { Layout } from './layout.ts'
import { failureOf } from './run.ts'

export async function readPassword(layout: Layout): Promise<string | undefined> {
  return (await readIfPresent(layout.password))?.trim() || undefined
}

export function newPassword(): string {
  return randomBytes(24).toString('hex')
}

/** Gives the superuser of a stopped cluster a new random password, and keeps it. */
export async function resetPassword(layout: Layout, { postgres }: Binaries): Promise<string> {
  const password = newPassword()
  const account = await setupAccount()
  await handOver(layout.cluster, account)
  // Single-user mode opens no port, and standard input is not in the process list.
  const failure = await failureOf(postgres, ['--single', '--exit_on_error=on', 'postgres'], {
    account,
    directory: layout.cluster,
    input: `alter role postgres password '${password}'\n`,
  })
  if (failure) {
    const remedy =
      process.platform === 'win32'
        ? 'Start once from a terminal that does not run as administrator'
        : 'Correct that and start again'
    throw new SetupError(
      `The embedded database's password could not be set: ${failure}\n` +
        `${remedy}, or restore ${layout.password} from a backup.`,
    )
  }
  await renameDurably(await draftPassword(layout, password), layout.password)
  return password
}

/** Writes a password beside its file, to be renamed once the cluster has it. Resolves to its path. */
export async function draftPassword(layout: Layout, password: string): Promise<string> {
  const draft = `${layout.password}.new`
  await writeFile(draft, `${password}\n`, { mode: 0o600, flush: true })
  return draft
}
