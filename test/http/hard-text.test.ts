// Text on which normalize(), ICU or strpos() alone take minutes, and so pass the statement limit.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { kept, startService } from '../support/service.ts'

const service = kept(await startService())

async function holding(...contents: string[]) {
  const user = await service.user()
  for (const [index, content] of contents.entries())
    await user.create('documents', { title: `${index}`, content })
  return async (query: Record<string, string>) =>
    (await user.all(`/v1/documents?${new URLSearchParams(query)}`)).map(({ title }) =>
      Number(title),
    )
}

test.each([
  ['accents', '\u0301', '\u0316'],
  ['marks that are kept', '\u0951', '\u093c'],
  ['letters that decompose into marks', '\u0f73', '\uff9e'],
  ['marks beyond the first plane', '\u{1d185}', '\u{1d167}'],
])('a long run of %s out of order is stored, and searched', async (_name, high, low) => {
  const find = await holding(`a${high.repeat(100_000)}${low.repeat(100_000)} the end`)

  expect(await find({ q: '"the end"' })).toEqual([0])
})

test('a long run of the mark that starts a contraction is sorted and compared', async () => {
  const run = `${'x'.repeat(64)}${'\u0f71'.repeat(50_000)}`
  const find = await holding(`${run}b`, `${run}a`, `${run}c`, 'y')

  expect(await find({ sort: 'content', limit: '1' })).toEqual([1, 0, 2, 3])
  expect(await find({ sort: 'id', 'content.gt': run.slice(0, 1500) })).toEqual([0, 1, 2, 3])
})

test('texts that start alike still sort as in a dictionary', async () => {
  const find = await holding(...['Zebra', 'apple', 'Éclair'].map((word) => 'x'.repeat(500) + word))

  expect(await find({ sort: 'content', limit: '1' })).toEqual([1, 2, 0])
})

test('a long part or phrase that nearly matches everywhere is told from one that does', async () => {
  const find = await holding(`${'a'.repeat(600_000)}c`, `b ${'a '.repeat(50_000)}c`)
  const half = 'a'.repeat(40)

  expect(await find({ 'content.contains': `${half}b${'a'.repeat(15_000)}` })).toEqual([])
  expect(await find({ 'content.contains': `${'a'.repeat(15_000)}C` })).toEqual([0])
  expect(await find({ q: `"${'a '.repeat(20)}b ${'a '.repeat(7000)}"` })).toEqual([])
  expect(await find({ q: `"b ${'a '.repeat(7000)}"` })).toEqual([1])
})

test('the search for a long part agrees with String.includes', async () => {
  const text = (minLength: number, maxLength: number) =>
    fc
      .array(fc.constantFrom('a', 'a', 'é'), { minLength, maxLength, size: 'max' })
      .map((letters) => letters.map((letter) => 'a'.repeat(90) + letter).join(''))
  const cases = fc.sample(fc.tuple(text(0, 30), text(3, 7)), { seed: 4, numRuns: 300 })
  const rows = await service.database.sql(
    'select typestate.holds(whole, part) from unnest($1::text[], $2::text[]) pair(whole, part)',
    [cases.map(([whole]) => whole), cases.map(([, part]) => part)],
  )

  expect(rows.map(({ holds }) => holds)).toEqual(cases.map(([whole, part]) => whole.includes(part)))
  expect(new Set(rows.map(({ holds }) => holds)).size).toBe(2)
})
