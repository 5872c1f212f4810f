import { existsSync } from 'node:fs'
import { mkdtemp, readdir, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { SetupError } from '../../src/setup-error.ts'
import { type Account, handOver, setupAccount } from './account.ts'
import type { Binaries } from './binaries.ts'
import { readIfPresent, renameDurably } from './files.ts'
import type { Layout } from './layout.ts'
import { draftPassword, newPassword } from './password.ts'
import { failureOf } from './run.ts'

const DRAFT_PREFIX = 'postgres.initdb.'

const INITDB_OPTIONS = [
  '--username=postgres',
  '--auth-host=scram-sha-256',
  '--auth-local=reject',
  '--set=listen_addresses=127.0.0.1',
  '--set=unix_socket_directories=',
  // Case and order come from PostgreSQL's own Unicode tables, whatever locales the host has.
  '--encoding=UTF8',
  '--locale=C',
  '--locale-provider=builtin',
  '--builtin-locale=C.UTF-8',
  '--set=timezone=UTC',
  '--set=log_timezone=UTC',
  // Nothing rotates the log, so routine goes unrecorded. A failed statement reaches its client.
  '--set=log_min_messages=log',
  '--set=log_checkpoints=off',
]

/** Creates the cluster in a new DATA_DIR, and refuses to replace one that has been damaged. */
export async function ensureCluster(layout: Layout, binaries: Binaries): Promise<void> {
  const { dataDir, cluster, password } = layout
  const major = await readIfPresent(join(cluster, 'PG_VERSION'))
  if (major !== undefined) return refuseOtherMajor(layout, major.trim(), binaries.major)
  if (existsSync(join(dataDir, 'PG_VERSION'))) {
    throw new SetupError(
      `DATA_DIR ${dataDir} is itself a PostgreSQL cluster. ` +
        `Set DATA_DIR to a directory that holds it as "postgres", such as ${dirname(dataDir)}.`,
    )
  }
  if (existsSync(cluster) || existsSync(password)) {
    throw new SetupError(
      `The database in ${cluster} is missing or incomplete. ` +
        `Restore it from a backup, or delete ${dataDir} to start with an empty one.`,
    )
  }
  await removeDrafts(dataDir)
  // Under another name until it is whole, so an interrupted initdb is never taken for data.
  const draft = await mkdtemp(join(dataDir, DRAFT_PREFIX))
  const account = await setupAccount()
  // initdb sheds a Windows administrator's powers, which single-user mode refuses to run with.
  // Under another account it cannot read a private file, and the password is set afterwards.
  const passwordFile = account ? undefined : await draftPassword(layout, newPassword())
  await initdb(draft, binaries, account, passwordFile)
  await renameDurably(draft, cluster)
  if (passwordFile) await renameDurably(passwordFile, password)
}

function refuseOtherMajor({ cluster, dataDir }: Layout, found: string, ours: string): void {
  // What is no version at all is damage, which PostgreSQL describes better.
  if (found === ours || !/^\d+(\.\d)?$/.test(found)) return
  throw new SetupError(
    `The database in ${cluster} is of PostgreSQL ${found}, and this release embeds ${ours}. ` +
      `Run \`typestate-records backup <file>\` with a release that embeds ${found}. ` +
      `Then move ${dataDir} aside, and run \`typestate-records restore <file>\` with this one.`,
  )
}

async function initdb(
  directory: string,
  binaries: Binaries,
  account: Account | undefined,
  passwordFile: string | undefined,
): Promise<void> {
  await handOver(directory, account)
  const options = [...INITDB_OPTIONS, ...(passwordFile ? [`--pwfile=${passwordFile}`] : [])]
  const attempt = (ctype: string): Promise<string | undefined> =>
    failureOf(binaries.initdb, [...options, `--lc-ctype=${ctype}`], { account, directory })
  // Full-text search still asks the C library what a letter is; under plain C, “ and — count.
  const failure = (await attempt('C.UTF-8')) && (await attempt('C'))
  if (!failure) return
  throw new SetupError(
    `The embedded database could not be created: ${failure}\n` +
      'Set DATA_DIR to a local disk with free space, or set DATABASE_URL.',
  )
}

async function removeDrafts(dataDir: string): Promise<void> {
  for (const name of await readdir(dataDir)) {
    if (!name.startsWith(DRAFT_PREFIX)) continue
    // The initdb of a killed service may still be writing there.
    await rm(join(dataDir, name), { recursive: true, force: true, maxRetries: 10 })
  }
}
