import type { Endpoint } from '../endpoint.ts'
import { requireAdmin } from './users.ts'

export function metricsEndpoint(scrape: () => Promise<string>): Endpoint {
  return {
    method: 'GET',
    path: '/metrics',
    tag: 'health',
    operationId: 'getMetrics',
    summary: "This instance's Prometheus metrics (admin only)",
    access: 'read',
    scopes: ['metrics:read'],
    success: {
      status: 200,
      description: "Prometheus's text format.",
      alternatives: ['text/plain'],
    },
    handle: async ({ caller }) => {
      requireAdmin(caller, 'read metrics')
      return {
        headers: { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' },
        body: await scrape(),
      }
    },
  }
}
