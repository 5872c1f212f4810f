// Freezes what a release makes, in a folder that holds `project/` with its sources. For a new release,
// copy those and settings.json from the last, add what is new to them and to the requests here, and run
//   .ci/with-postgres npx tsx test/release/record/main.ts <built checkout> test/release/<version>
// That server is the oldest supported, so that its dumps restore on all.
import { execFileSync } from 'node:child_process'
import { cpSync, readFileSync, readdirSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import pg from 'pg'
import { scratch, serve } from '../../support/process.ts'
import { install } from '../install.ts'
import { commandsOf, operationsOf, surfaceOf } from '../outline.ts'
import { fillProject } from './project.ts'
import { Recorder } from './recorder.ts'
import { fillShipped } from './shipped.ts'

const [checkout, folder] = process.argv.slice(2).map((path) => resolve(path))
const server = String(process.env.TEST_DATABASE_URL)
await using work = await scratch()
for (const name of ['package.json', 'tsconfig.json', 'resources.ts', 'program.ts'])
  cpSync(join(folder, 'project', name), join(work.path, name))
const project = install(checkout, work.path)

/** JSON with a line for each entry of each member. */
function save(name: string, members: object) {
  const lines = (value: unknown) => {
    if (typeof value !== 'object') return JSON.stringify(value)
    if (Array.isArray(value))
      return `[\n${value.map((item) => JSON.stringify(item)).join(',\n')}\n]`
    return `{\n${Object.entries(value)
      .map(([key, item]) => `"${key}":${JSON.stringify(item)}`)
      .join(',\n')}\n}`
  }
  const body = Object.entries(members).map(([key, value]) => `"${key}":${lines(value)}`)
  writeFileSync(join(folder, name), `{\n${body.join(',\n')}\n}\n`)
}

async function sql(url: string, text: string) {
  const client = new pg.Client(url)
  await client.connect()
  await client.query(text).finally(() => client.end())
}

function dumpOf(url: string) {
  return execFileSync('pg_dump', ['--no-owner', '--rows-per-insert=1000', url], {
    encoding: 'utf8',
  })
    .replace(/^--\n(-- .*\n)+--\n|^(\\(un)?restrict|-- Dumped) .*\n/gm, '')
    .replace(/;\n\n+(?=[A-Z])/g, ';\n')
    .trim()
}

async function recordService(name: string, args: string[], fill) {
  await sql(server, `create database ${name}`)
  const url = new URL(name, server).href
  const recorder = new Recorder()
  let running: Awaited<ReturnType<typeof serve>> | undefined
  const restart = async () => {
    await running?.stop()
    running = await serve(
      { ...project, env: { DATABASE_URL: url, ADMIN_TOKEN: recorder.tokens.admin } },
      ...args,
    )
    recorder.address = running.address
  }
  try {
    await fill(recorder, restart, url)
    const dump = dumpOf(url)
    writeFileSync(join(folder, `${name}.sql`), `${dump}\n`)
    const operations = operationsOf(await recorder.must({ as: 'admin', path: '/openapi.json' }))
    save(`${name}.json`, { ...(await recorder.answers(dump)), operations })
  } finally {
    await running?.stop()
  }
  return url
}

await recordService('shipped', [], async (recorder, restart, url) => {
  await restart()
  await fillShipped(recorder, async (user) => {
    await sql(
      url,
      `update typestate.events set at = at - interval '1 year' where owner = '${user}'`,
    )
    await restart()
  })
})
const url = await recordService('project', ['resources.ts'], (recorder, restart) =>
  fillProject(recorder, project, restart),
)

await project.command(['sdk', 'resources.ts'])
await project.node(['node_modules/typescript/bin/tsc'])
await project.node(['out/program.js'], { DATABASE_URL: url })
for (const name of ['migrations', 'sdk.ts'])
  cpSync(join(work.path, name), join(folder, 'project', name), { recursive: true })
for (const name of ['resources.d.ts', 'program.d.ts', 'sdk.d.ts'])
  cpSync(join(work.path, 'out', name), join(folder, 'declarations', name))

// A whole data directory is 40 MB. These are the parts that are the release's and not PostgreSQL's.
await project.command(['user', 'create', 'somebody'])
const settingsIn = (name: string) =>
  readFileSync(join(work.path, '.data/postgres', name), 'utf8')
    .replace(/[ \t]*#.*/g, '')
    .replace(/^\n/gm, '')
save('interface.json', {
  dataDirectory: readdirSync(join(work.path, '.data')),
  cluster: Object.fromEntries(
    ['PG_VERSION', 'postgresql.conf', 'pg_hba.conf'].map((name) => [name, settingsIn(name)]),
  ),
  commands: await commandsOf(project),
  exports: surfaceOf(project),
})
