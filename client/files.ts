import { invalidAt } from '../src/problem.ts'
import { type ReadRequest, toParameters, toQuery } from './query.ts'
import type { Send } from './transport.ts'
import { withUpload } from './upload.ts'

interface Options {
  readonly signal?: AbortSignal
  readonly idempotencyKey?: string
}

type ImportRequest = Options & { readonly on?: string | readonly string[] }

export function remoteFiles(send: Send, path: string): object {
  return {
    import: async (
      source: unknown,
      { signal, idempotencyKey, ...controls }: ImportRequest = {},
    ) => {
      const query = toParameters(controls)
      // A URL cannot spell an empty list, and without `on` the rows that should update would be skipped.
      if (controls.on?.length === 0) throw invalidAt('on', 'must name the fields of a unique key')
      return withUpload(source, signal, ({ body, content }) => {
        // The options describe a file, which is not what is sent once it has been decoded or parsed.
        if (content === 'text' || content === 'rows') query.set('encoding', 'utf-8')
        if (content === 'rows' || (content === 'nothing' && !query.has('format')))
          query.set('format', 'ndjson')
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
