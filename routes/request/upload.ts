import { createHash, randomUUID } from 'node:crypto'
import { open, unlink } from 'node:fs/promises'
import type { IncomingHttpHeaders } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { limits } from '../../src/limits.ts'
import { incomplete, refuseCompression, tooLarge } from './body.ts'

export interface Upload extends AsyncDisposable {
  readonly digest: string
  readonly read: () => AsyncIterable<Uint8Array>
}

/** Takes the whole body on to disk first, so that a slow sender holds no database connection. */
export async function receiveUpload(body: unknown, headers: IncomingHttpHeaders): Promise<Upload> {
  refuseCompression(headers)
  if (Number(headers['content-length']) > limits.importBytes) throw tooLarge(limits.importBytes)
  const path = join(tmpdir(), `typestate-records-${randomUUID()}`)
  const file = await open(path, 'wx+', 0o600)
  const hash = createHash('sha256')
  try {
    await unlink(path) // It lives on while it is open, and not even SIGKILL leaves it behind.
    let size = 0
    for await (const chunk of body instanceof Readable ? chunksOf(body) : []) {
      if ((size += chunk.length) > limits.importBytes) throw tooLarge(limits.importBytes)
      hash.update(chunk)
      await file.appendFile(chunk)
    }
  } catch (error) {
    await file.close()
    throw error
  }
  return {
    digest: hash.digest('hex'),
    async *read() {
      for (let position = 0; ;) {
        const { buffer, bytesRead } = await file.read({
          buffer: Buffer.allocUnsafe(64 * 1024),
          position,
        })
        if (!bytesRead) return
        position += bytesRead
        yield buffer.subarray(0, bytesRead)
      }
    },
    [Symbol.asyncDispose]: () => file.close(),
  }
}

async function* chunksOf(body: Readable): AsyncGenerator<Buffer> {
  const timer = setTimeout(() => body.destroy(), limits.clientWaitMs)
  try {
    for await (const chunk of body.iterator({ destroyOnReturn: false })) {
      timer.refresh()
      yield chunk as Buffer
    }
  } catch {
    throw incomplete()
  } finally {
    clearTimeout(timer)
    body.resume() // The rest of a refused body flows on unread, so the client gets to hear the refusal.
  }
}
