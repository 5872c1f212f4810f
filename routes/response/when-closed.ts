import type { ServerResponse } from 'node:http'

export function isClosed(response: ServerResponse): boolean {
  return response.destroyed || response.req.socket.destroyed
}

/** Calls `done` once, when the response is over. One queued behind another only ever hears of it from its socket. */
export function whenClosed(response: ServerResponse, done: () => void): void {
  if (isClosed(response)) return done()
  const { socket } = response.req
  let isOver = false
  const end = (): void => {
    if (isOver) return
    isOver = true
    socket.off('close', end)
    done()
  }
  // Each listener is removed again, and there are no more of them than pipelined requests.
  socket.setMaxListeners(0)
  // Not chained: under HTTP/2 `socket` stands for one stream, but that call returns the connection.
  socket.on('close', end)
  response.once('close', end)
}
