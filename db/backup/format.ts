/**
 * A backup's bytes: a line that names the format, one gzip stream of sections, and the SHA-256 of all
 * that. A section is any number of frames, each a 32-bit length and as many bytes, and then an empty one.
 * Every later format must keep the first line and the checksum, which tell a newer file from a damaged one.
 */
import { createHash } from 'node:crypto'
import type { FileHandle } from 'node:fs/promises'
import { Readable, pipeline } from 'node:stream'
import { constants, createGunzip, createGzip } from 'node:zlib'
import { SetupError } from '../../src/setup-error.ts'

const FORMAT = 1
const SIGNATURE = 'typestate-records backup '
const FIRST_LINE = Buffer.from(`${SIGNATURE}${FORMAT}\n`)
const CHECKSUM_BYTES = 32
const LENGTH_BYTES = 4
const CHUNK_BYTES = 64 * 1024

export type Bytes = AsyncIterable<Buffer> | Iterable<Buffer>

export interface Source {
  readonly path: string
  readonly handle: FileHandle
  readonly size: number
}

export async function* encode(sections: Iterable<Bytes>): AsyncGenerator<Buffer> {
  const hash = createHash('sha256').update(FIRST_LINE)
  yield FIRST_LINE
  // A higher level keeps the snapshot open for much longer, and does little for ids.
  const gzip = createGzip({ level: constants.Z_BEST_SPEED, chunkSize: CHUNK_BYTES })
  for await (const chunk of through(gzip, framed(sections))) {
    hash.update(chunk)
    yield chunk
  }
  yield hash.digest()
}

async function* framed(sections: Iterable<Bytes>): AsyncGenerator<Buffer> {
  for (const section of sections) {
    for await (const chunk of section) if (chunk.length) yield frameOf(chunk)
    yield frameOf(Buffer.alloc(0))
  }
}

function frameOf(chunk: Buffer): Buffer {
  const length = Buffer.alloc(LENGTH_BYTES)
  length.writeUInt32BE(chunk.length)
  return Buffer.concat([length, chunk])
}

/** Reads the whole file, and refuses it unless it is as it was written, in a format that is known. */
export async function verify(source: Source, onRead: (bytes: number) => void): Promise<void> {
  const start = await bytesAt(source, 0, FIRST_LINE.length)
  if (!SIGNATURE.startsWith(start.toString('latin1', 0, SIGNATURE.length))) {
    throw new SetupError(`${source.path} is not a backup of typestate-records, or is damaged.`)
  }
  for await (const chunk of checked(source, onRead)) void chunk
  if (!start.equals(FIRST_LINE)) throw fromNewerRelease(source.path)
}

/** Whether a file begins as a backup of any format does. */
export async function isSigned(source: Source): Promise<boolean> {
  return (await bytesAt(source, 0, SIGNATURE.length)).toString('latin1') === SIGNATURE
}

export function fromNewerRelease(path: string): SetupError {
  return new SetupError(`${path} is from a newer typestate-records. Upgrade, and restore it then.`)
}

/** The sections of a file, which must be read in turn and each to its end. */
export class Sections implements AsyncDisposable {
  readonly #source: Source
  readonly #chunks: AsyncIterator<Buffer, undefined>
  #unread: Buffer = Buffer.alloc(0)

  constructor(source: Source, onRead: (bytes: number) => void) {
    const gunzip = createGunzip({ chunkSize: CHUNK_BYTES })
    this.#source = source
    this.#chunks = through(gunzip, checked(source, onRead))[Symbol.asyncIterator]()
  }

  async *next(): AsyncGenerator<Buffer> {
    for (;;) {
      const parts: Buffer[] = []
      for await (const part of this.#take(LENGTH_BYTES)) parts.push(part)
      const length = Buffer.concat(parts).readUInt32BE()
      if (!length) return
      yield* this.#take(length)
    }
  }

  /** Only now has the checksum been held against the very bytes that were used. */
  async end(): Promise<void> {
    if (this.#unread.length || !(await this.#chunks.next()).done) throw damaged(this.#source)
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#chunks.return?.()
  }

  async *#take(length: number): AsyncGenerator<Buffer> {
    while (length) {
      const chunk = this.#unread.length ? this.#unread : (await this.#chunks.next()).value
      if (!chunk) throw damaged(this.#source)
      const part = chunk.subarray(0, length)
      this.#unread = chunk.subarray(length)
      length -= part.length
      yield part
    }
  }
}

/** What lies between the first line and the checksum. It ends well only if the checksum is right. */
async function* checked(source: Source, onRead: (bytes: number) => void): AsyncGenerator<Buffer> {
  const end = source.size - CHECKSUM_BYTES
  if (end < FIRST_LINE.length) throw damaged(source)
  const hash = createHash('sha256').update(await bytesAt(source, 0, FIRST_LINE.length))
  for (let at = FIRST_LINE.length; at < end; at += CHUNK_BYTES) {
    const chunk = await bytesAt(source, at, Math.min(CHUNK_BYTES, end - at))
    hash.update(chunk)
    onRead(at)
    yield chunk
  }
  if (!hash.digest().equals(await bytesAt(source, end, CHECKSUM_BYTES))) throw damaged(source)
}

async function bytesAt({ handle }: Source, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, position)
  return buffer.subarray(0, bytesRead)
}

function damaged({ path }: Source): SetupError {
  return new SetupError(`${path} is damaged or cut off. Copy it again, or use another backup.`)
}

function through(codec: NodeJS.ReadWriteStream, bytes: Bytes): AsyncIterable<Buffer, undefined> {
  // Whoever reads the result gets any error. With no encoding set, it gives only buffers.
  const result = pipeline(Readable.from(bytes, { objectMode: false }), codec, () => {})
  return result as AsyncIterable<Buffer, undefined>
}
