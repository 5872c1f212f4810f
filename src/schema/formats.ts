import { fullFormats } from 'ajv-formats/dist/formats.js'
import { isUuid } from '../id.ts'

interface TextFormat {
  readonly test: RegExp | ((text: string) => boolean)
  /** Completes "must be …". */
  readonly expected: string
  readonly example: string
}

function isDate(text: string): boolean {
  if (!/^\d{4}-\d\d-\d\d$/.test(text) || text.startsWith('0000')) return false
  const date = new Date(text)
  // Date rolls 30 February over into March, so compare what comes back.
  return !Number.isNaN(date.getTime()) && date.toISOString().startsWith(text)
}

const TIME_OF_DAY = /^T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/i

function isTimestamp(text: string): boolean {
  if (!isDate(text.slice(0, 10)) || !TIME_OF_DAY.test(text.slice(10))) return false
  const year = new Date(text).getUTCFullYear() // An offset can carry it out of range.
  return year >= 1 && year <= 9999
}

/** Unlike `uri`, this takes what people paste: `https://example.org/café`. */
function isHttpUrl(text: string): boolean {
  return (
    /^https?:\/\/[^\s\p{Cc}/][^\s\p{Cc}]*$/iu.test(text) &&
    !hasCostlyHost(text) &&
    parsesAsUrl(text)
  )
}

/** A name in DNS has at most 253 characters. This leaves room to write each of them encoded. */
const MAX_ENCODED_HOST = 1000

/** `new URL` takes time by the square of an international host's length. Ask this first. */
export function hasCostlyHost(url: string): boolean {
  if (url.length <= MAX_ENCODED_HOST) return false
  const [, authority = ''] = /^[^:]*:[/\\]*([^/\\?#]*)/.exec(url) ?? []
  const host = authority.slice(authority.lastIndexOf('@') + 1)
  return host.length > MAX_ENCODED_HOST && /[^ -~]|%|xn--/i.test(host)
}

// Not URL.canParse: once optimised, Node 20's misreads Latin-1 text such as `café.example`.
function parsesAsUrl(text: string): boolean {
  try {
    return Boolean(new URL(text))
  } catch {
    return false
  }
}

// Each of these is a pattern or a function. Saying so keeps Ajv's types out of users' builds.
const borrowed = fullFormats as Record<
  'uri' | 'email' | 'hostname' | 'ipv4' | 'ipv6' | 'duration',
  TextFormat['test']
>

// prettier-ignore
export const formats = {
  date: { test: isDate, expected: 'a date such as 2026-01-31', example: '2026-01-31' },
  'date-time': { test: isTimestamp, expected: 'a time with its zone, such as 2026-01-31T09:30:00Z', example: '2026-01-31T09:30:00.000Z' },
  uuid: { test: isUuid, expected: 'a UUID', example: '019c1360-5c00-7000-8000-000000000000' },
  decimal: { test: /^-?\d{1,100}(\.\d{1,100})?$/, expected: 'a decimal in a string, such as "12.50"', example: '12.50' },
  'http-url': { test: isHttpUrl, expected: 'an http or https URL', example: 'https://example.org/' },
  uri: { test: borrowed.uri, expected: 'a URI', example: 'https://example.org/' },
  email: { test: borrowed.email, expected: 'an email address', example: 'someone@example.org' },
  hostname: { test: borrowed.hostname, expected: 'a host name', example: 'example.org' },
  ipv4: { test: borrowed.ipv4, expected: 'an IPv4 address', example: '192.0.2.1' },
  ipv6: { test: borrowed.ipv6, expected: 'an IPv6 address', example: '2001:db8::1' },
  duration: { test: borrowed.duration, expected: 'a duration such as PT15M', example: 'PT15M' },
} as const satisfies Record<string, TextFormat>

export type FormatName = keyof typeof formats
