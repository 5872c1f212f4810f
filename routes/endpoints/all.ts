import type { Catalog } from '../../src/catalog.ts'
import { actionsOf } from '../../src/resource/model.ts'
import type { Endpoint } from '../endpoint.ts'
import { actionEndpoint } from './actions.ts'
import { customEndpoint } from './custom.ts'
import { listEndpoint } from './list.ts'
import { machineEndpoint } from './machines.ts'
import { recordEndpoints } from './records.ts'
import { tokenEndpoints } from './tokens.ts'
import { userEndpoints } from './users.ts'

/** Everything that derives from the definitions. */
export function resourceEndpoints(catalog: Catalog): Endpoint[] {
  return [
    ...[...catalog.models.values()].flatMap((model) => [
      listEndpoint(model),
      ...recordEndpoints(model),
      ...actionsOf(model).map((action) => actionEndpoint(model, action)),
    ]),
    ...catalog.routes.map(customEndpoint),
    machineEndpoint(catalog),
  ]
}

/** The endpoints of a service that keeps its own users and tokens. */
export function serviceEndpoints(catalog: Catalog, onRevoked = (): void => {}): Endpoint[] {
  return [...resourceEndpoints(catalog), ...userEndpoints, ...tokenEndpoints(onRevoked)]
}
