import fc from 'fast-check'
import { expect, test } from 'vitest'
import { findInexactNumber, losesDigits } from '../../src/exact-numbers.ts'

test.each([
  '0',
  '-0.0',
  '1.10',
  '1e308',
  '5e-324',
  '9007199254740992',
  '1234567890123456800',
  '100000000000000000000000',
  '0.30000000000000004',
  '0.10000000000000001',
  '1.00000000000000000000000000',
])('%s keeps its value', (text) => expect(losesDigits(text)).toBe(false))

test.each([
  '9007199254740993',
  '1234567890123456789',
  '18446744073709551616',
  '12345678901234567.89',
  '0.1234567890123456789',
  '1.234567890123456789e18',
  '1e-400',
])('%s does not', (text) => expect(losesDigits(text)).toBe(true))

test('every double passes, in its shortest spelling or with 17 digits', () => {
  fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
      expect(losesDigits(JSON.stringify(value))).toBe(false)
      expect(losesDigits(value.toExponential(16))).toBe(false)
    }),
    { seed: 1, numRuns: 2000 },
  )
})

test.each([
  ['1234567890123456789', ''],
  ['{"a":"1234567890123456789","b\\"/":[1,"],",{"c":[]},{"d":-1234567890123456789}]}', '/b"~1/3/d'],
  ['{"a":{"b":"x"},"c":true,"e":1e-400}', '/e'],
  ['{"1234567890123456789":"\\\\","b":0.3333333333333333}', undefined],
])('in %s the place is %s', (json, pointer) => {
  expect(findInexactNumber(json)?.pointer).toBe(pointer)
})
