import { createHash, randomUUID } from 'node:crypto'
import { Problem } from '../../src/problem.ts'

/** In bytes. Each repeat takes the JSON of its tags, and 15 more. */
const MAX_FOR_A_FILE = 64 * 1024 * 1024
const MAX_FOR_A_URL = 128 * 1024

const EMPTY = Buffer.alloc(0)

/**
 * The tags of repeated URLs. A file may repeat millions, which a `Map` would need the whole heap
 * for. So each is a line of bytes, a digest of the URL and then its tags, in one of 65,536 buckets.
 */
export class LaterTags {
  readonly #buckets = new Map<number, Buffer>()
  /** So that no file can aim many URLs at one bucket. */
  readonly #salt = randomUUID()
  #bytes = 0

  add(url: string, tags: readonly string[]): void {
    const [index, key] = this.#locate(url)
    const bucket = this.#buckets.get(index) ?? EMPTY
    const line = Buffer.from(key + JSON.stringify(tags))
    if (bucket.includes(line)) return
    this.#bytes += line.length
    if (this.#bytes > MAX_FOR_A_FILE) throw tooMany('its links', MAX_FOR_A_FILE)
    if (bucket.length > MAX_FOR_A_URL) throw tooMany('one link', MAX_FOR_A_URL)
    this.#keep(index, bucket, line)
  }

  has(url: string): boolean {
    if (!this.#bytes) return false
    const [index, key] = this.#locate(url)
    return this.#buckets.get(index)?.includes(key) ?? false
  }

  /** Gives a URL's tags in the order of the file, once. */
  take(url: string): string[] {
    if (!this.#bytes) return []
    const [index, key] = this.#locate(url)
    const bucket = this.#buckets.get(index)
    if (!bucket?.includes(key)) return []
    const lines = bucket.toString().split(/(?=\n)/)
    this.#keep(index, Buffer.from(lines.filter((line) => !line.startsWith(key)).join('')))
    return lines
      .filter((line) => line.startsWith(key))
      .flatMap((line) => JSON.parse(line.slice(key.length)) as string[]) // As `add` wrote it.
  }

  #locate(url: string): [index: number, key: string] {
    const digest = createHash('sha256').update(this.#salt).update(url).digest()
    return [digest.readUInt16BE(), `\n${digest.toString('base64url', 2, 12)}`]
  }

  // Not Buffer.concat: its small results share slabs, and each would keep a whole one alive.
  #keep(index: number, start: Buffer, end: Buffer = EMPTY): void {
    const bucket = Buffer.allocUnsafeSlow(start.length + end.length)
    end.copy(bucket, start.copy(bucket))
    this.#buckets.set(index, bucket)
  }
}

function tooMany(subject: string, bytes: number): Problem {
  return new Problem(
    'too_large',
    `The file repeats ${subject} with more tags than the limit of ${bytes} bytes. Remove some repeats.`,
  )
}
