import fc from 'fast-check'
import { expect, test } from 'vitest'
import { surveyJson } from '../../routes/request/survey.ts'
import { findInexactNumber } from '../../src/exact-numbers.ts'

const text = fc.string({
  unit: fc.constantFrom('"', '\\', '[', '}', ',', 'é', '😀', '1234567890123456789'),
})

test('nothing inside a string counts as a value, a level or a number', () => {
  fc.assert(
    fc.property(text, text, (key, value) => {
      const json = `{${JSON.stringify(key)}:[${JSON.stringify(value)},1e-400]}`

      expect(surveyJson(Buffer.from(json))).toEqual({ values: 3, depth: 2 })
      expect(findInexactNumber(json)?.pointer).toMatch(/\/1$/)
    }),
    { seed: 1, numRuns: 500 },
  )
})

test('a string that never closes takes the rest of the body', () => {
  expect(surveyJson(Buffer.from('["a\\",[[['))).toEqual({ values: 1, depth: 1 })
})
