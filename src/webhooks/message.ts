// What is sent, as the Standard Webhooks specification has it.
import { createHmac, randomBytes } from 'node:crypto'

const SECRET_PREFIX = 'whsec_'

export interface Message {
  readonly headers: Readonly<Record<string, string>>
  readonly body: Buffer
}

export function newSigningSecret(): string {
  return SECRET_PREFIX + randomBytes(32).toString('base64')
}

/** `event` is the feed's JSON. It goes out as it is, so its record is never parsed. */
export function messageOf(id: string, event: string, secret: string): Message {
  const head = `${event.slice(0, event.indexOf(',"record":'))}}`
  const { type, at } = JSON.parse(head) as { type: string; at: string }
  const body = Buffer.from(`{"type":"${type}","timestamp":"${at}","data":${event}}`)
  // The real time, whatever a test's clock says: the receiver holds it against its own.
  const timestamp = String(Math.floor(Date.now() / 1000))
  const signature = createHmac('sha256', Buffer.from(secret.slice(SECRET_PREFIX.length), 'base64'))
    .update(`${id}.${timestamp}.`)
    .update(body)
    .digest('base64')
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'typestate-records',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  }
  return { headers, body }
}
