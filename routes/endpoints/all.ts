import { isOpen } from '../../src/access/across.ts'
import { type Catalog, sharesRecords } from '../../src/catalog.ts'
import { actionsOf } from '../../src/resource/model.ts'
import type { Endpoint } from '../endpoint.ts'
import { actionEndpoint } from './actions.ts'
import { batchEndpoint } from './batch.ts'
import { customEndpoint } from './custom.ts'
import { feedEndpoint, historyEndpoint } from './events.ts'
import { exportEndpoint, importEndpoint } from './files.ts'
import { listEndpoint } from './list.ts'
import { machineEndpoint } from './machines.ts'
import { metricsEndpoint } from './metrics.ts'
import { recordEndpoints } from './records.ts'
import { teamEndpoints } from './teams.ts'
import { tokenEndpoints } from './tokens.ts'
import { createUserEndpoint, userLookUpEndpoints } from './users.ts'
import { withLaterEndpoints } from './yielding.ts'

/** Everything that derives from the definitions. */
function resourceEndpoints(catalog: Catalog): Endpoint[] {
  const { models } = catalog
  return [
    ...[...models.values()].flatMap((model) =>
      [
        listEndpoint(model, isOpen(models, model)),
        ...recordEndpoints(model, isOpen(models, model)),
        ...actionsOf(model).map((action) => actionEndpoint(model, action)),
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

/** What the endpoints of a running service call back into. */
export interface Instance {
  readonly onRevoked: () => void
  readonly scrape: () => Promise<string>
}

/** The endpoints of a service that keeps its own users and tokens. Without an instance, only to describe. */
export function serviceEndpoints(catalog: Catalog, instance?: Instance): Endpoint[] {
  const { onRevoked = (): void => {}, scrape = (): Promise<string> => Promise.resolve('') } =
    instance ?? {}
  const endpoints = [
    ...resourceEndpoints(catalog),
    createUserEndpoint,
    ...userLookUpEndpoints,
    ...tokenEndpoints(onRevoked),
    metricsEndpoint(scrape),
  ]
  return withLaterEndpoints(endpoints, sharesRecords(catalog) ? teamEndpoints(catalog) : [])
}

/** The endpoints of the plugin, whose app says who is calling. */
export function pluginEndpoints(catalog: Catalog): Endpoint[] {
  const endpoints = [...resourceEndpoints(catalog), ...userLookUpEndpoints]
  return withLaterEndpoints(endpoints, sharesRecords(catalog) ? teamEndpoints(catalog) : [])
}
