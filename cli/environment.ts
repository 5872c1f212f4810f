import { lstatSync, readFileSync } from 'node:fs'
import { SetupError } from '../src/setup-error.ts'
import { type Assignment, parseEnvFile } from './env-file.ts'
import { type Environment, SETTING_NAMES } from './settings.ts'

/** The settings' variables: the environment, over what `.env` says. */
export function loadEnvironment(): Environment {
  const file = parseEnvFile(readEnvFile(), SETTING_NAMES)
  const names = new Set([...file.map(({ name }) => name), ...Object.keys(process.env)])
  const entries = SETTING_NAMES.map((setting) => {
    const assignments = file.filter(({ name }) => name === setting)
    const given = process.env[setting]
    const value = given ?? assignments.at(-1)?.value
    for (const doubt of doubtsAbout(assignments, given)) warn(doubt)
    const misspelt = value === undefined && [...names].find((name) => resembles(name, setting))
    if (misspelt) warn(`${misspelt} is not a setting. Did you mean ${setting}?`)
    return [setting, value] as const
  })
  return Object.fromEntries(entries)
}

/** What may have been meant is only warned of: `.env` is shared with other programs and habits. */
function warn(message: string): void {
  console.error(`typestate-records: warning: ${message}`)
}

function readEnvFile(): Uint8Array {
  try {
    return readFileSync('.env')
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException
    if (code !== 'ENOENT') throw new SetupError(`.env cannot be read (${code}).`, { cause })
    if (lstatSync('.env', { throwIfNoEntry: false })) warn('.env is a link to a missing file.')
    return new Uint8Array()
  }
}

/** The ways in which what the file says of one setting may not be what takes effect. */
function* doubtsAbout(
  assignments: readonly Assignment[],
  given: string | undefined,
): Generator<string> {
  const last = assignments.at(-1)
  if (!last) return
  const { name, line, value, doubt } = last
  const subject = `${name}, on line ${line} of .env,`
  if (given !== undefined) {
    if (value && !given.trim()) yield `${subject} is unset by an empty variable in the environment.`
    return
  }
  const replaced = assignments.find((earlier) => earlier.value && earlier.value !== value)
  if (replaced) yield `${subject} replaces the value on line ${replaced.line}.`
  if (doubt) yield `${subject} ${doubt}`
  if (/\$\{\w+/.test(value)) yield `${subject} names a variable, which is not expanded.`
  if (value.includes('\ufffd')) yield `${subject} is not in UTF-8. Save the file as that.`
}

/** The same but for case, punctuation and, in a long name, one slip of up to two letters. */
function resembles(name: string, setting: string): boolean {
  const [a, b] = [lettersOf(name), lettersOf(setting)]
  const slip = b.length > 'WORKER'.length ? 2 : 0
  while (a.length && a[0] === b[0]) [a, b].forEach((letters) => letters.shift())
  while (a.length && a.at(-1) === b.at(-1)) [a, b].forEach((letters) => letters.pop())
  return a.length <= slip && b.length <= slip
}

function lettersOf(name: string): string[] {
  return name.toUpperCase().match(/[A-Z\d]/g) ?? []
}
