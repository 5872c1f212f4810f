#!/usr/bin/env node
import { Command, CommanderError } from 'commander'
import { Problem } from '../src/problem.ts'
import { addToken, addUser } from './commands/accounts.ts'
import { addBackup, addRestore } from './commands/backup.ts'
import { addCheck } from './commands/check.ts'
import { addDescribe } from './commands/describe.ts'
import { addFiles } from './commands/files.ts'
import { addInit } from './commands/init.ts'
import { addJobs } from './commands/jobs.ts'
import { addMigrate } from './commands/migrate.ts'
import { addServe, addWork } from './commands/serve.ts'
import { addTeam } from './commands/teams.ts'
import { addUrl } from './commands/url.ts'
import { ownVersion } from './installation.ts'

const FAILED = 1
const MISUSED = 2

const program = new Command('typestate-records')
  .description(
    'Typed records over HTTP, on PostgreSQL. Settings come from the environment and .env.',
  )
  .version(ownVersion())
  .configureHelp({ showGlobalOptions: true })
  .exitOverride()

for (const add of [
  addInit,
  addServe,
  addWork,
  addMigrate,
  addDescribe,
  addCheck,
  addFiles,
  addUser,
  addToken,
  addTeam,
  addJobs,
  addBackup,
  addRestore,
  addUrl,
])
  add(program)

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error
  process.exit()
})

try {
  await program.parseAsync()
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode && MISUSED
  else {
    console.error(speaksForItself(error) ? `typestate-records: ${error.message}` : error)
    process.exitCode = FAILED
  }
}
// A user's module may hold a connection or a timer open, and the command is done.
process.stdout.write('', () => process.exit())

/** Only an error that is nobody's mistake needs its stack. */
function speaksForItself(error: unknown): error is Error {
  return (
    error instanceof Problem ||
    (error instanceof Error && (error.name === 'SetupError' || 'syscall' in error))
  )
}
