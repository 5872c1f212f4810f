import type { Webhooks } from '../src/webhooks/webhook.ts'
import { toParameters, toPath } from './query.ts'
import type { Send } from './transport.ts'

export function remoteWebhooks(send: Send): Webhooks {
  const at = (id: string): string => toPath('/v1/webhooks/{id}', { id })
  // The service answers as the interface says.
  const ask = send as <Answer>(...request: Parameters<Send>) => Promise<Answer>
  return {
    create: async (body) => ask('POST', '/v1/webhooks', { body }),
    list: async (page = {}) => ask('GET', '/v1/webhooks', { query: toParameters(page) }),
    delete: async (id) => ask('DELETE', at(id)),
    deliveries: async (id, page = {}) =>
      ask('GET', `${at(id)}/deliveries`, { query: toParameters(page) }),
    retry: async (id, delivery) =>
      ask('POST', at(id) + toPath('/deliveries/{delivery}/retry', { delivery })),
  }
}
