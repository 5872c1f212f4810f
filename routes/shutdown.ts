import { Server } from 'node:net'
import { setTimeout } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'

/** How long an idle keep-alive connection is given, in case a request is already on its way. */
const GRACE_MS = 500
/** Under the 30 s that Kubernetes waits before it kills. */
export const DEADLINE_MS = 25_000

/** Makes `app.close()` answer every request that has been sent. The signal says when it has begun. */
export function closeGracefully(app: FastifyInstance): AbortSignal {
  const closing = new AbortController()
  app.addHook('onSend', (_request, reply, _payload, done) => {
    if (closing.signal.aborted) reply.header('connection', 'close')
    done()
  })
  app.addHook('preClose', async () => {
    closing.abort()
    const { server } = app
    if (!server.listening) return
    // Only the listener. The HTTP server's own close would cut idle connections this instant.
    const closed = new Promise((resolve) => Server.prototype.close.call(server, resolve)).then(
      () => true,
    )
    const deadline = performance.now() + DEADLINE_MS
    while (!(await Promise.race([closed, setTimeout(GRACE_MS, false)]))) {
      if (performance.now() < deadline) server.closeIdleConnections()
      else server.closeAllConnections()
    }
  })
  return closing.signal
}
