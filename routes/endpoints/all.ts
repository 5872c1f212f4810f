import { isOpen } from '../../src/access/across.ts'
import type { Catalog } from '../../src/catalog.ts'
import { actionsOf } from '../../src/resource/model.ts'
import type { Endpoint } from '../endpoint.ts'
import { actionEndpoint } from './actions.ts'
import { aggregateEndpoint } from './aggregate.ts'
import { batchEndpoint } from './batch.ts'
import { byKeyEndpoint } from './by-key.ts'
import { customEndpoint } from './custom.ts'
import { feedEndpoint, historyEndpoint } from './events.ts'
import { exportEndpoint, importEndpoint } from './files.ts'
import { listEndpoint } from './list.ts'
import { machineEndpoint } from './machines.ts'
import { metricsEndpoint } from './metrics.ts'
import { recordEndpoints } from './records.ts'
import { teamEndpoints } from './teams.ts'
import { tokenEndpoints } from './tokens.ts'
import { upsertEndpoint } from './upsert.ts'
import { createUserEndpoint, userLookUpEndpoints, userStatusEndpoints } from './users.ts'
import { webhookEndpoints } from './webhooks.ts'
import { withLaterEndpoints } from './yielding.ts'

/** Everything that derives from the definitions. */
function resourceEndpoints(catalog: Catalog): Endpoint[] {
  const { models } = catalog
  return [
    ...[...models.values()].flatMap((model) =>
      [
        listEndpoint(model, isOpen(models, model)),
        ...recordEndpoints(models, model),
        ...actionsOf(model).map((action) => actionEndpoint(catalog, model, action)),
        historyEndpoint(model),
        importEndpoint(model),
        exportEndpoint(model),
      ].map((endpoint) => ({ ...endpoint, reaches: [model] })),
    ),
    ...catalog.routes.map((route) => customEndpoint(catalog, route)),
    { ...batchEndpoint(catalog), reaches: 'any' },
    { ...feedEndpoint(catalog), reaches: 'any' },
    machineEndpoint(catalog),
  ]
}

/** Those of each resource that give way to a user's routes. */
function laterResourceEndpoints({ models }: Catalog): Endpoint[] {
  return [...models.values()].flatMap((model) => [
    aggregateEndpoint(model, isOpen(models, model)),
    byKeyEndpoint(model, isOpen(models, model)),
    upsertEndpoint(model),
  ])
}

/** The endpoints of a service that keeps its own users and tokens. Without `scrape`, only to describe. */
export function serviceEndpoints(
  catalog: Catalog,
  scrape = (): Promise<string> => Promise.resolve(''),
): Endpoint[] {
  const endpoints = [
    ...resourceEndpoints(catalog),
    createUserEndpoint,
    ...userLookUpEndpoints,
    ...tokenEndpoints(catalog),
    metricsEndpoint(scrape),
  ]
  return withLaterEndpoints(endpoints, [
    ...laterResourceEndpoints(catalog),
    ...userStatusEndpoints,
    ...teamEndpoints(catalog),
    ...webhookEndpoints(catalog),
  ])
}

/** The endpoints of the plugin, whose app says who is calling. */
export function pluginEndpoints(
  catalog: Catalog,
  {
    userRoutes,
    teamRoutes,
    webhookRoutes,
  }: Record<`${'user' | 'team' | 'webhook'}Routes`, boolean>,
): Endpoint[] {
  const endpoints = [...resourceEndpoints(catalog), ...userLookUpEndpoints]
  return withLaterEndpoints(endpoints, [
    ...laterResourceEndpoints(catalog).map((endpoint) => ({ ...endpoint, borrowsRoute: true })),
    ...(userRoutes ? userStatusEndpoints : []),
    ...(teamRoutes ? teamEndpoints(catalog) : []),
    ...(webhookRoutes ? webhookEndpoints(catalog) : []),
  ])
}
