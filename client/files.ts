import { type ReadRequest, toParameters, toQuery } from './query.ts'
import type { Send } from './transport.ts'
import { withUpload } from './upload.ts'

interface Options {
  readonly signal?: AbortSignal
  readonly idempotencyKey?: string
}

export function remoteFiles(send: Send, path: string): object {
  return {
    import: async (source: unknown, { signal, idempotencyKey, ...controls }: Options = {}) => {
      const query = toParameters(controls)
      return withUpload(source, signal, ({ body, isRows }) => {
        if (isRows && !query.has('format')) query.set('format', 'ndjson')
        const headers = { 'idempotency-key': idempotencyKey }
        return send('POST', `${path}/import`, { query, body, headers, signal })
      })
    },
    export: async ({ signal, ...request }: Options & ReadRequest = {}) => {
      const query = toQuery(request)
      const body = await send('GET', `${path}/export`, { query, signal, isStreamed: true })
      // An empty file comes with no body.
      const file = (body ?? new Blob([]).stream()) as ReadableStream<Uint8Array>
      // Once the answer has begun, Node's fetch may no longer hear the signal.
      return signal ? file.pipeThrough(new TransformStream(), { signal }) : file
    },
  }
}
