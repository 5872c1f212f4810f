import { cpSync, readFileSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { type DatabaseChoices, createDatabase, query } from '../support/database.ts'
import { api } from '../support/http.ts'
import { ROOT, scratch } from '../support/process.ts'
import { install } from './install.ts'

const HERE = join(ROOT, 'test/release')

/** Each folder was written by that release, through record/main.ts, and is never edited. */
export const releases = readdirSync(HERE).filter((name) => /^\d/.test(name))

export const pathIn = (release: string, name: string) => join(HERE, release, name)

export const recorded = (release: string, name: string) =>
  JSON.parse(readFileSync(pathIn(release, `${name}.json`), 'utf8'))

/** The release's project, with this checkout installed in place of the release. */
export async function upgradedProject(release: string) {
  const folder = await scratch()
  cpSync(pathIn(release, 'project'), folder.path, { recursive: true })
  return { ...folder, ...install(ROOT, folder.path) }
}

/** One of the release's databases, with the means to ask what the release was asked. */
export function recording(release: string, name: string) {
  const { dumped, tokens, exchanges, walks, operations } = recorded(release, name)
  // Events, idempotency keys and tokens expire, so each is moved on by the time since the dump.
  const elapsed = Date.now() - Date.parse(dumped)
  const later = (time: string) => new Date(Date.parse(time) + elapsed).toISOString()
  const movedOn = (key: string, value) => {
    if (key === 'expires') return later(value)
    return value?.recordId && value.at ? { ...value, at: later(value.at) } : value
  }

  async function restore(url: string) {
    await query(url, readFileSync(pathIn(release, `${name}.sql`), 'utf8'))
    const since = `interval '${elapsed} milliseconds'`
    await query(
      url,
      `update typestate.events set at = at + ${since};
       update typestate.idempotency_keys set created = created + ${since};
       update typestate.tokens set expires = expires + ${since}`,
    )
  }

  return {
    tokens,
    operations,
    restore,

    async database(choices?: DatabaseChoices) {
      const database = await createDatabase(choices)
      await restore(database.url)
      return database
    },

    /** A walk that the release began goes on with the rows that were left. */
    async expectSameWalks(address: string) {
      for (const { as, path, cursor, rest } of walks) {
        const ids = []
        for (let next = cursor; next !== null;) {
          const page = await api(address, tokens[as]).get(`${path}&cursor=${next}`)
          expect(page.status, `${path}: ${page.text}`).toBe(200)
          ids.push(...page.body.items.map(({ id }) => id))
          next = page.body.next
        }
        expect.soft(ids, path).toEqual(rest)
      }
    },

    /** An answer may gain members, but keeps all that it had. The last requests write. */
    async expectSameAnswers(address: string) {
      for (const { request, answer } of exchanges) {
        const { as, method = 'GET', path, body, headers } = request
        const got = await api(address, tokens[as]).send(method, path, body, headers)
        const label = `${as}: ${method} ${path} ${JSON.stringify(headers ?? {})}`
        expect
          .soft({ ...got, headers: Object.fromEntries(got.headers) }, label)
          .toMatchObject(JSON.parse(JSON.stringify(answer), movedOn))
        expect.soft(got.text, label).not.toMatch(/write-only \d/)
      }
    },
  }
}
