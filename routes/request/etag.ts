import { hash } from 'node:crypto'
import { invalidAt } from '../../src/problem.ts'

export function etagOf(version: number): string {
  return `"${version}"`
}

/** What a record includes can change while its version stays. A write heeds only the version. */
export function etagOfTree(version: number, json: string): string {
  return `"${version}.${hash('sha256', json).slice(0, 32)}"`
}

/** The versions that an If-Match header accepts, or nothing if any will do. */
export function acceptedVersions(header: string | undefined): number[] | undefined {
  if (header === undefined || header === '*') return undefined
  if (!/^(W\/)?"[^"]*"(\s*,\s*(W\/)?"[^"]*")*$/.test(header)) {
    throw invalidAt('If-Match', 'must be an ETag with its quotes, such as "3"')
  }
  return versionsIn(header)
}

export function isFresh(ifNoneMatch: string | undefined, version: number): boolean {
  return (
    ifNoneMatch !== undefined && (ifNoneMatch === '*' || versionsIn(ifNoneMatch).includes(version))
  )
}

export function isFreshTree(ifNoneMatch: string | undefined, etag: string): boolean {
  return ifNoneMatch !== undefined && (ifNoneMatch === '*' || ifNoneMatch.includes(etag))
}

/** Weak tags count too: a proxy that compresses the body turns "3" into W/"3". */
export function versionsIn(header: string): number[] {
  return Array.from(header.matchAll(/"([1-9]\d{0,14})(?:\.[\da-f]{32})?"/g), ([, digits]) =>
    Number(digits),
  )
}
