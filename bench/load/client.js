import { Client } from 'undici'

const TIMEOUT_MS = 15_000

/** One keep-alive connection, on undici's lowest interface: no streams, and no parsing unless asked. */
export function openClient(address) {
  const client = new Client(address, { headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS })
  const exchange = (http, keepBody) =>
    new Promise((resolve, reject) => {
      const response = { status: 0, chunks: [] }
      client.dispatch(http, {
        onConnect() {},
        onHeaders(status) {
          response.status = status
        },
        onData(chunk) {
          if (keepBody || response.status > 299) response.chunks.push(chunk)
        },
        onComplete: () => resolve(response),
        onError: reject,
      })
    })

  return {
    /** Throws for any status but 2xx and, with `verifying`, for a wrong body. */
    async send({ http, verify }, verifying) {
      const { status, chunks } = await exchange(http, verifying)
      if (status < 300 && !verifying) return
      const text = Buffer.concat(chunks).toString()
      const failure = (what, cause) =>
        new Error(`${http.method} ${http.path} answered ${what}: ${text.slice(0, 300)}`, { cause })
      if (status > 299) throw failure(status)
      try {
        verify(JSON.parse(text))
      } catch (cause) {
        throw failure('with the wrong body', cause)
      }
    },
    [Symbol.asyncDispose]: () => client.destroy(),
  }
}
