// Other programs keep a URL as it was typed, spaces and all, since a browser opens it so.
import { isStorableText } from '../src/json.ts'
import { type Field, scalarSchema } from '../src/schema/field.ts'
import { formats, hasCostlyHost } from '../src/schema/formats.ts'

/** A URL that its field would refuse becomes the one that a browser would open. No other changes. */
export function withBrowserUrls(field: Field, value: unknown): unknown {
  const { format } = scalarSchema(field)
  if (format !== 'http-url' && format !== 'uri') return value
  const { test } = formats[format]
  const mend = (text: unknown): unknown => {
    if (typeof text !== 'string') return text
    // The usual URL needs nothing, and is not worth parsing twice.
    if (/^https?:\/\/\w[\w./?&=#:+~-]*$/.test(text)) return text
    return (test instanceof RegExp ? test.test(text) : test(text)) ? text : asOpened(text)
  }
  return Array.isArray(value) ? value.map(mend) : mend(value)
}

function asOpened(text: string): string {
  const trimmed = text.trim()
  // A browser would make one URL of two, whether a line end or a space is between them.
  const isOne = /^https?:[^\r\n]*$/i.test(trimmed) && !/\shttps?:\/\//i.test(trimmed)
  if (!isOne || !isStorableText(trimmed)) return text
  if (hasCostlyHost(trimmed.replaceAll('\t', ''))) return text
  try {
    return new URL(trimmed).href
  } catch {
    return text
  }
}
