import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { parseEnvFile } from '../../cli/env-file.ts'
import { SETTING_NAMES, readSettings } from '../../cli/settings.ts'
import { SetupError } from '../../src/setup-error.ts'
import { createDatabase } from '../support/database.ts'
import { ROOT, run, scratch } from '../support/process.ts'

const seeded = { seed: 1, numRuns: 2000 }

function parse(file: string | Uint8Array) {
  const assignments = parseEnvFile(Buffer.from(file), SETTING_NAMES)
  return Object.fromEntries(assignments.map(({ name, value }) => [name, value]))
}

describe('a .env file', () => {
  test.each([
    ['  # indented\nA=1', '1'],
    ['   \n\t\nA=1', '1'],
    ['B= \nA=1', '1'],
    ['A=1\n# A=2', '1'],
    ['\texport  A = 1 ', '1'],
    ['A=1 # why', '1'],
    ['A=1#why', '1'],
    ['A=', ''],
    ['A=b=c d', 'b=c d'],
    ['A=" a#b " # why', ' a#b '],
    ['A=`it\'s "so"`', 'it\'s "so"'],
    ['A="a\\nb"', 'a\nb'],
    ["A='C:\\new\\'", 'C:\\new\\'],
    ['A="a\r\n\r\n# b\r\nB=c"\r\n', 'a\n\n# b\nB=c'],
    ['B=2\rA=1\r', '1'],
    ['B="{\\"a\\": 1}"\nA=1', '1'],
    ['B="{\n\\"a\\": 1\n}"\nA=1', '1'],
    ["B='tis\nA=1", '1'],
  ])('%j gives A the value %j', (file, value) => {
    expect(parse(file).A).toBe(value)
  })

  test('reads the same in UTF-8 and UTF-16, with a byte-order mark', () => {
    const text = '\ufeffA=é\r\nB=2\r\n'
    const wide = () => Buffer.from(text, 'utf16le')

    for (const file of [text, wide(), wide().swap16()])
      expect(parse(file)).toEqual({ A: 'é', B: '2' })
  })

  test.each([
    ['A=1\n\nDATABASE_URL postgres://u:hunter2@h', 'Line 3 of .env is no setting'],
    ['DATABASE_URL: postgres://u:hunter2@h?a=b', 'Line 1 of .env is no setting'],
    ['DATABASE_URL=\npostgres://u:hunter2@h?a=b', 'Line 2 of .env is no setting'],
    ['A="a\nb"\n=hunter2', 'Line 3 of .env is no setting'],
    ['A="hunter2\nPORT=1\nB="b"', 'Line 1 of .env opens a quote that takes in PORT'],
    ['A="hunter2\nPORT="1"', 'Line 1 of .env opens a quote that takes in PORT'],
    [`A=1\n${Buffer.from('B=hunter2', 'utf16le')}`, 'Line 2 of .env is in another encoding'],
  ])('%j is refused by line, without its text', (file, message) => {
    expect(() => parse(file)).toThrow(message)
    expect(() => parse(file)).not.toThrow('hunter2')
  })

  test('gives back any values that were written to it, in any layout', () => {
    const space = fc.constantFrom('', ' ', '\t ')
    const filler = fc.constantFrom('', '  ', ' # a="b', "#'")
    const written = fc.oneof(
      fc.stringMatching(/^[\w:/@=]*$/).map((value) => [value, value]),
      fc.stringMatching(/^[a-z #="\\\n]*$/).map((value) => [value, `'${value}'`]),
    )
    const lines = fc.array(fc.tuple(written, space, filler))
    const roundTrip = fc.property(lines, fc.constantFrom('\n', '\r\n'), (entries, end) => {
      const file = entries.map(([[, text], _, more], n) => `${more}\n${_}A${n}${_}=${_}${text}${_}`)
      expect(Object.values(parse(file.join('\n').replaceAll('\n', end)))).toEqual(
        entries.map(([[value]]) => value),
      )
    })
    fc.assert(roundTrip, seeded)
  })
})

test('any file gives settings or a SetupError', () => {
  const piece = fc.oneof(
    fc.constantFrom(...'"\'`#=\\, \n\r\0[%', 'export ', '${A}', '1', 'true', '*', '::1/64'),
    fc.constantFrom('https://', 'postgres://', ...SETTING_NAMES.map((name) => `\n${name}=`)),
    fc.string({ unit: 'binary', maxLength: 3 }),
  )
  const typed = fc
    .tuple(fc.constantFrom(...SETTING_NAMES), fc.array(piece))
    .map(([name, pieces]) => `${name}=${pieces.join('')}`)
  const outcomes = new Set()
  const survives = fc.property(fc.oneof(typed, fc.uint8Array()), (file) => {
    try {
      outcomes.add(typeof readSettings(parse(file)).port)
    } catch (error) {
      outcomes.add(error.constructor)
    }
  })
  fc.assert(survives, seeded)
  expect(outcomes).toEqual(new Set(['number', SetupError]))
})

describe('a command', () => {
  async function runWith(file: string | Uint8Array, env = {}) {
    await using folder = await scratch()
    writeFileSync(join(folder.path, '.env'), file)
    return await run(['user', 'list'], { cwd: folder.path, env })
  }

  test('finds DATABASE_URL below an indented comment and a line of spaces', async () => {
    await using database = await createDatabase()
    await using folder = await scratch()
    writeFileSync(join(folder.path, '.env'), `A=1\n  # ours\n  \nDATABASE_URL=${database.url}\n`)

    expect(await run(['user', 'create', 'ada'], { cwd: folder.path })).toMatchObject({ code: 0 })
    expect(await database.sql('select name from typestate.users')).toContainEqual({ name: 'ada' })
  })

  test('stops at a line that is no setting', async () => {
    expect(await runWith('# ours\nDATABASE_URL postgres://u:hunter2@127.0.0.1')).toMatchObject({
      code: 1,
      stderr:
        'typestate-records: Line 2 of .env is no setting. Write NAME=value, or start the line with #.\n',
    })
  })

  test('warns of each setting that may not be what was meant, and of nothing else', async () => {
    const file = [
      'ADMIN_TOKEN=hunter2#hunter2',
      'RATE_LIMIT=1',
      'RATE_LIMIT=2',
      'READ_ONLY=true',
      'DATA_DIR=${HOME}/café',
      'LOG_LEVEL="warn"ing',
      "OIDC_AUDIENCE='hunter2",
      'DATABSE_URL=hunter2',
      'host=::',
      'CORS_ORIGINS=* # all',
      'DATABASE_USER=a#b',
      'POST=1',
    ].join('\n')
    const { stderr } = await runWith(Buffer.from(file, 'latin1'), {
      READ_ONLY: '',
      OIDC_ISUER: 'a',
    })

    expect(stderr.match(/(?<=warning: ).*?\.(?= [A-Z]|$)/gm)).toEqual([
      'host is not a setting.',
      'DATABSE_URL is not a setting.',
      'DATA_DIR, on line 5 of .env, names a variable, which is not expanded.',
      'DATA_DIR, on line 5 of .env, is not in UTF-8.',
      'ADMIN_TOKEN, on line 1 of .env, is cut short at a #.',
      'READ_ONLY, on line 4 of .env, is unset by an empty variable in the environment.',
      'RATE_LIMIT, on line 3 of .env, replaces the value on line 2.',
      'OIDC_ISUER is not a setting.',
      'OIDC_AUDIENCE, on line 7 of .env, opens a quote that is never closed.',
      'LOG_LEVEL, on line 6 of .env, has text after its closing quote, which is left out.',
    ])
    expect(stderr).not.toContain('hunter2')
  })

  test.each([
    ['a folder', (path) => mkdirSync(path), '.env cannot be read (EISDIR)'],
    ['a broken link', (path) => symlinkSync('gone', path), '.env is a link to a missing file'],
  ])('says so when .env is %s', async (_what, make, message) => {
    await using folder = await scratch()
    make(join(folder.path, '.env'))

    expect((await run(['user', 'list'], { cwd: folder.path })).stderr).toContain(message)
  })
})

test('every setting is in the manual', () => {
  const page = readFileSync(join(ROOT, 'docs/settings.md'), 'utf8')
  expect(SETTING_NAMES.filter((name) => !page.includes(`\`${name}\``))).toEqual([])
})

test.each([
  ['PORT', '70000'],
  ['PORT', 'http'],
  ['HOST', 'http://localhost'],
  ['DATABASE_URL', 'mysql://localhost'],
  ['DATABASE_PREPARE', 'maybe'],
  ['ADMIN_TOKEN', 'short'],
  ['LOG_LEVEL', 'loud'],
  ['RATE_LIMIT', '-1'],
  ['TRUST_PROXY', 'yes'],
  ['DATABASE_REPLICA_URLS', 'postgres://a,b'],
  ['OIDC_AUDIENCE', 'records'],
  ['CORS_ORIGINS', 'app.example.org'],
  ['CORS_ORIGINS', 'https://app.example.org:port'],
  ['DATA_DIR', 'C:\new'],
  ['OIDC_AUDIENCE_CLAIM', 'sub'],
  ['OIDC_DISCOVERY_URL', 'id.example.org'],
])('%s=%j stops the start with its name and the fix', (name, value) => {
  expect(() => readSettings({ [name]: value })).toThrow(`${name} must be`)
})
