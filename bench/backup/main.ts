// A million records with their events, from the embedded server to a plain owner's database and back.
// `--records` gives another number, and `--server` a superuser's URL for the far end.
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import pg from 'pg'
import { startEmbedded } from '../../dist/db/embedded/server.js'
import { start } from '../processes.js'
import { table, verdict, whole } from '../report/markdown.js'
import { filesOf, importAll } from '../volume/bookmarks.js'
import { secondsOf, withService } from '../volume/service.js'

const AIM_MB = 200
const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url))
/**
 * Has the command itself say its peak as it ends, which no sampling from outside could miss. Not by
 * `maxRSS`, which starts at the size of the process that started it.
 */
const TELL_PEAK = `data:text/javascript,import { readFileSync } from 'node:fs';
  process.on('exit', () => console.log(readFileSync('/proc/self/status', 'utf8')))`
const DIGEST = `select count(*), sum(hashtext(each::text)) from records.bookmarks each
  union all select count(*), sum(hashtext(each::text)) from typestate.events each`

const { values } = parseArgs({
  options: { records: { type: 'string', default: '1000000' }, server: { type: 'string' } },
})
const records = Number(values.records)
const directory = mkdtempSync(join(tmpdir(), 'records-backup-'))
const file = join(directory, 'records.backup')

interface Run {
  readonly label: string
  readonly seconds: number
  readonly fileMb: number
  readonly peakMb: number
}

interface Source {
  readonly send: unknown
  readonly url: string
}

async function query(url: string, text: string): Promise<string> {
  const client = new pg.Client({ connectionString: url, options: '-c TimeZone=UTC' })
  await client.connect()
  return JSON.stringify((await client.query(text).finally(() => client.end())).rows)
}

async function plainOwnersDatabase(server: string): Promise<{ url: string } & AsyncDisposable> {
  const [name, password] = [`restored_${Date.now()}`, randomUUID()]
  await query(server, `create role ${name} login password '${password}'`)
  await query(server, `create database ${name} owner ${name}`)
  return {
    url: Object.assign(new URL(server), { pathname: name, username: name, password }).href,
    async [Symbol.asyncDispose]() {
      await query(server, `drop database ${name} with (force)`)
      await query(server, `drop role ${name}`)
    },
  }
}

async function measure(command: string, where: string, url: string): Promise<Run> {
  const options = { cwd: directory, env: { DATABASE_URL: url }, ipc: false }
  let output = ''
  const seconds = await secondsOf(async () => {
    const args = ['--import', TELL_PEAK, MAIN, command, file]
    output = await start(process.execPath, args, options).output(3600)
  })
  const peakMb = (Number(/VmHWM:\s+(\d+)/.exec(output)?.[1]) * 1024) / 1e6
  return { label: `${command} ${where}`, seconds, fileMb: statSync(file).size / 1e6, peakMb }
}

async function thereAndBack(embedded: string, { send, url }: Source): Promise<Run[]> {
  await importAll(send, filesOf('ndjson', records), records)
  await using far = await plainOwnersDatabase(values.server ?? embedded)
  const runs = [
    await measure('backup', 'from the embedded server', url),
    await measure('restore', 'as a plain owner', far.url),
    await measure('backup', 'as a plain owner', far.url),
    await measure('restore', 'to the embedded server', embedded),
  ]
  if ((await query(embedded, DIGEST)) !== (await query(url, DIGEST)))
    throw new Error('The rows that came back are not those that left.')
  return runs
}

const postgres = await startEmbedded(join(directory, 'data'))
try {
  const place = { server: postgres.url, directory }
  const work = (source: Source): Promise<Run[]> => thereAndBack(postgres.url, source)
  const runs = (await withService(place, 'superuser', work)) as Run[]
  const rows = runs.map(({ label, seconds, fileMb, peakMb }) => [
    label,
    seconds.toFixed(1),
    whole(fileMb),
    whole(peakMb),
  ])
  console.log(table([`${whole(records)} bookmarks`, 'Seconds', 'File MB', 'Peak MB'], rows))
  const isMet = runs.every(({ peakMb }) => peakMb < AIM_MB)
  console.log(`\nEach command in under ${AIM_MB} MB: ${verdict(isMet)}.`)
  if (!isMet) process.exitCode = 1
} finally {
  await postgres.stop()
  rmSync(directory, { recursive: true })
}
