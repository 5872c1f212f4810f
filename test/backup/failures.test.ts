import { createHash, randomBytes } from 'node:crypto'
import fs from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { backUp } from '../../db/backup/back-up.ts'
import { copyOut } from '../../db/backup/copy.ts'
import { Sections, encode } from '../../db/backup/format.ts'
import { openBackup } from '../../db/backup/open.ts'
import { restore } from '../../db/backup/restore.ts'
import { takeSnapshot } from '../../db/backup/snapshot.ts'
import { migrate } from '../../db/migrations/apply.ts'
import { libraryMigrations } from '../../db/schema/library.ts'
import { maintain } from '../../db/schema/maintenance.ts'
import { startCluster } from '../support/cluster.ts'
import { createDatabase, query } from '../support/database.ts'
import { scratch } from '../support/process.ts'
import { startProxy } from '../support/proxy.ts'
import { kept, startService } from '../support/service.ts'
import {
  EARLIER,
  SHIPPED,
  backupOf,
  contentsOf,
  migrated,
  newPath,
  observe,
  restoreTo,
} from './support.ts'

// One value of 16 MB, which is more than the buffers between the server and the file hold.
const source = kept(
  await migrated(
    `create table large as select string_agg(md5(n::text), '') as body from generate_series(1, 500000) n`,
  ),
)
const whole = await backupOf(source.url)

function written(bytes: Uint8Array | string) {
  const path = newPath()
  fs.writeFileSync(path, bytes)
  return path
}
const fileOf = (manifest: object, ...tables: string[]) =>
  buffer(encode([JSON.stringify(manifest), ...tables].map((text) => [Buffer.from(text)])))
const opening = (path: string) => openBackup(path, observe())

/** Calls `act` once a stage is well under way. */
function during(stage: string, act: () => void) {
  let calls = 0
  return observe((current) => current === stage && ++calls === 10 && act())
}

describe('the file', () => {
  test('gives back the sections that went in, however they were cut', async () => {
    const chunk = fc
      .tuple(fc.nat(150_000), fc.nat(255))
      .map(([size, byte]) => Buffer.alloc(size, byte))
    const property = fc.asyncProperty(
      fc.array(fc.array(chunk, { maxLength: 4 })),
      async (given) => {
        const path = written(await buffer(encode(given)))
        await using handle = await fs.promises.open(path)
        await using sections = new Sections(
          { path, handle, size: fs.statSync(path).size },
          () => {},
        )
        for (const chunks of given)
          expect((await buffer(sections.next())).equals(Buffer.concat(chunks))).toBe(true)
        await sections.end()
      },
    )
    await fc.assert(property, { seed: 1, numRuns: 20 })
  })

  // Spelled out, so that this goes on passing whatever later releases write.
  test('of format 1 is restored', async () => {
    const manifest = JSON.stringify({
      taken: '2026-01-01T00:00:00.000Z',
      library: 5,
      beforeRows: [
        {
          of: 'all',
          sql: 'create schema typestate create sequence event_ids; create table notes (body text)',
        },
      ],
      tables: [{ name: 'public.notes', columns: ['body'] }],
      afterRows: [{ of: 'table public.notes', sql: 'nonsense', isOptional: true }],
      leftOut: [],
    })
    const frames = [manifest, '', 'a\\t', 'b\n', ''].flatMap((text) => [
      Buffer.from(text.length.toString(16).padStart(8, '0'), 'hex'),
      Buffer.from(text),
    ])
    const content = Buffer.concat([
      Buffer.from('typestate-records backup 1\n'),
      gzipSync(Buffer.concat(frames)),
    ])
    await using target = await createDatabase()
    await restoreTo(
      target.url,
      written(Buffer.concat([content, createHash('sha256').update(content).digest()])),
    )
    expect(await target.sql('table notes')).toEqual([{ body: 'a\tb' }])
  })

  test('is refused with any byte changed, at any shorter length, or with more', async () => {
    const bytes = await fileOf({ library: 1 }, 'a row\n')
    await using _sound = await opening(written(bytes))
    for (let at = 0; at < bytes.length; at++) {
      await expect(opening(written(bytes.with(at, bytes[at] ^ 3)))).rejects.toThrow(/is damaged/)
      await expect(opening(written(bytes.subarray(0, at)))).rejects.toThrow(/damaged or cut off/)
    }
    await expect(opening(written(Buffer.concat([bytes, bytes])))).rejects.toThrow(/damaged/)
  })

  test('of a newer format, or with newer tables, asks for an upgrade', async () => {
    const content = Buffer.from('typestate-records backup 2\nanything')
    const newFormat = Buffer.concat([content, createHash('sha256').update(content).digest()])
    for (const bytes of [newFormat, await fileOf({ library: libraryMigrations.length + 1 })])
      await expect(opening(written(bytes))).rejects.toThrow(/from a newer typestate-records/)
  })

  test('that is missing, a folder or something else is called so', async () => {
    await using folder = await scratch()
    await expect(opening(newPath())).rejects.toThrow(/There is no file at/)
    await expect(opening(folder.path)).rejects.toThrow(/is a folder/)
    await expect(opening(written('{"items":[]}'))).rejects.toThrow(/is not a backup/)
  })
})

describe('a backup', () => {
  test('takes even one row in pieces, and holds up neither a write nor a start', async () => {
    await maintain(source.url, async (run, submit) => {
      const { tables } = await takeSnapshot(run, [], () => {})
      const sizes = []
      for await (const chunk of copyOut(
        submit,
        tables.find(({ name }) => name === 'public.large'),
      )) {
        if (sizes.push(chunk.length) > 1) continue
        await migrate(source.url, SHIPPED)
        await query(
          source.url,
          'begin; delete from large; delete from typestate.migrations; rollback',
        )
      }
      expect(sizes.reduce((sum, size) => sum + size)).toBe(16_000_001)
      expect(Math.max(...sizes)).toBeLessThan(1_000_000)
    })
  })

  test('that loses its connection leaves the earlier file, and no other', async () => {
    await using folder = await scratch()
    await using proxy = await startProxy(source.url)
    const path = join(folder.path, 'records.backup')
    fs.writeFileSync(path, EARLIER)
    await expect(backUp(proxy.url, path, during('Copying rows', proxy.cut))).rejects.toThrow(
      /Could not back up: .* was not written/,
    )
    expect(fs.readdirSync(folder.path)).toEqual(['records.backup'])
    expect(fs.readFileSync(path, 'utf8')).toBe(EARLIER)
  })

  test('replaces the file that a link leads to, and only its owner may read it', async () => {
    const [path, link] = [written(EARLIER), newPath()]
    fs.symlinkSync(path, link)
    await backUp(source.url, link, observe())
    expect(fs.statSync(path).mode & 0o777).toBe(0o600)
    await using _backup = await opening(path)
  })

  test('replaces an empty file, but none that is something else', async () => {
    await using small = await migrated()
    for (const text of ['export const resources = []', 't']) {
      const path = written(text)
      await expect(backUp(small.url, path, observe())).rejects.toThrow(/is not a backup, so/)
      expect(fs.readFileSync(path, 'utf8')).toBe(text)
    }
    const path = written('')
    await backUp(small.url, path, observe())
    await using _backup = await opening(path)
  })

  test('needs a place for a file, and a database that has been served', async () => {
    await using folder = await scratch()
    await using empty = await createDatabase()
    const to = (path: string) => backUp(source.url, path, observe())
    await expect(to(folder.path)).rejects.toThrow(/is a folder/)
    await expect(to(join(folder.path, 'no/file'))).rejects.toThrow(/its folder does not exist/)
    await expect(backupOf(empty.url)).rejects.toThrow(/nothing to back up/)
  })
})

test('a standby is refused at either end', async () => {
  await using primary = await startCluster()
  await using standby = await primary.standby()
  await expect(backupOf(standby.url)).rejects.toThrow(/needs the primary/)
  await expect(restoreTo(standby.url, whole)).rejects.toThrow(/read-only transaction/)
})

describe('a restore', () => {
  test.each([
    ['create table notes ()', 'table public.notes'],
    ['create function one() returns int return 1', 'function public.one()'],
  ])('refuses a database after `%s`', async (sql, name) => {
    await using target = await createDatabase()
    await target.sql(sql)
    await expect(restoreTo(target.url, whole)).rejects.toThrow(`not empty: it has the ${name}.`)
  })

  test('refuses the database of a running service', async () => {
    await using service = await startService()
    await service.user()
    const before = await contentsOf(service.database.url)
    await expect(restoreTo(service.database.url, whole)).rejects.toThrow(
      /a service is running on it/,
    )
    expect(await contentsOf(service.database.url)).toEqual(before)
  })

  test('that is cut off leaves the database empty, and of two at once, one then fills it', async () => {
    await using target = await createDatabase()
    await using proxy = await startProxy(target.url)
    for (const stage of ['Loading rows', 'Building indexes']) {
      await expect(restoreTo(proxy.url, whole, during(stage, proxy.cut))).rejects.toThrow(
        /Nothing was changed/,
      )
      expect(await contentsOf(target.url)).toEqual({})
    }
    const outcomes = await Promise.allSettled([1, 2].map(() => restoreTo(target.url, whole)))
    expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual([
      expect.stringContaining('not empty'),
    ])
    const digest = 'select md5(body) from large'
    expect(await target.sql(digest)).toEqual(await source.sql(digest))
  })

  test('changes nothing if the file changes after its check', async () => {
    await using target = await createDatabase()
    const bytes = fs.readFileSync(whole)
    await using backup = await opening(written(bytes))
    fs.writeFileSync(backup.path, bytes.with(-1, bytes.at(-1) ^ 1))
    await expect(restore(target.url, backup, observe())).rejects.toThrow(/is damaged/)
    expect(await contentsOf(target.url)).toEqual({})
  })

  test('changes nothing if the change is found only after the last row', async () => {
    await using target = await createDatabase()
    const manifest = {
      taken: new Date().toISOString(),
      beforeRows: [
        {
          of: 'all',
          sql: 'create schema typestate create sequence event_ids; create table notes (body text)',
        },
      ],
      tables: [{ name: 'notes', columns: ['body'] }],
      afterRows: [],
      leftOut: [],
    }
    // So much follows the row that reading ahead does not reach the checksum.
    const rest = randomBytes(1_000_000).toString('hex')
    await using backup = await opening(written(await fileOf(manifest, `${rest}\n`)))
    fs.writeFileSync(backup.path, await fileOf(manifest, 'another\n', rest))
    await expect(restore(target.url, backup, observe())).rejects.toThrow(/is damaged/)
    expect(await contentsOf(target.url)).toEqual({})
  })

  test('names the table whose rows the server refuses', async () => {
    await using target = await createDatabase()
    const manifest = {
      beforeRows: [{ of: 'table', sql: 'create table counts (n integer)' }],
      tables: [{ name: 'counts', columns: ['n'] }],
    }
    const path = written(await fileOf(manifest, `1\nx\n${'2\n'.repeat(4_000_000)}`))
    await expect(restoreTo(target.url, path)).rejects.toThrow(
      /rows of counts: invalid input.*Nothing was changed/,
    )
    expect(await contentsOf(target.url)).toEqual({})
  })
})
