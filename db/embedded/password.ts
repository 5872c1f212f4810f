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

/** Gives the superuser of a stopped cluster a new random password, and keeps it. */
export async function resetPassword(layout: Layout, { postgres }: Binaries): Promise<string> {
  const password = randomBytes(24).toString('hex')
  const account = await setupAccount()
  await handOver(layout.cluster, account)
  // Single-user mode opens no port, and standard input is not in the process list.
  const failure = await failureOf(postgres, ['--single', '--exit_on_error=on', 'postgres'], {
    account,
    directory: layout.cluster,
    input: `alter role postgres password '${password}'\n`,
  })
  if (failure) {
    throw new SetupError(
      `The embedded database's password could not be set: ${failure}\n` +
        `Correct that and start again, or restore ${layout.password} from a backup.`,
    )
  }
  const draft = `${layout.password}.new`
  await writeFile(draft, `${password}\n`, { mode: 0o600, flush: true })
  await renameDurably(draft, layout.password)
  return password
}
