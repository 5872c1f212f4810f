import type { ServerResponse } from 'node:http'

/** Calls `done` once, when the response is over. One queued behind another only ever hears of it from its socket. */
export function whenClosed(response: ServerResponse, done: () => void): void {
  const { socket } = response.req
  if (response.destroyed || socket.destroyed) return done()
  let isOver = false
  const end = (): void => {
    if (isOver) return
    isOver = true
    socket.off('close', end)
    done()
  }
  // Each listener is removed again, and there are no more of them than pipelined requests.
  socket.setMaxListeners(0).on('close', end)
  response.once('close', end)
}
