import { expect } from 'vitest'

/** Opens the feed as a stream. `ended` gives all that it sent. */
export async function openStream(address: string, { token }: { token?: string }, headers = {}) {
  const response = await fetch(`${address}/v1/events`, {
    headers: { authorization: `Bearer ${token}`, accept: 'text/event-stream', ...headers },
  })
  expect(response.status).toBe(200)
  return { ended: response.text() }
}
