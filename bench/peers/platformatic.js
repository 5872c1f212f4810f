// Platformatic DB by itself, without the Watt runtime's threads, metrics and health checks.
import { DatabaseCapability, loadConfiguration } from '@platformatic/db'

const { DATABASE_URL, POOL_SIZE, JWT_SECRET, ENTITIES = 'bookmark', GRAPHQL } = process.env
const own = { checks: { owner: 'sub' } }

const config = await loadConfiguration(process.cwd(), {
  server: { port: 0, logger: { level: 'silent' } },
  watch: false,
  db: {
    connectionString: DATABASE_URL,
    poolSize: Number(POOL_SIZE),
    // The default would close its connections while the other servers have their turns.
    idleTimeoutMilliseconds: 600_000,
    openapi: true,
    graphql: !!GRAPHQL && { jit: 1 },
    limit: { max: 1000 },
    events: false,
    autoTimestamp: { createdAt: 'created', updatedAt: 'modified' },
  },
  authorization: {
    jwt: { secret: JWT_SECRET, verify: { cache: true } },
    roleKey: 'role',
    rules: ENTITIES.split(',').map((entity) => ({
      role: 'user',
      entity,
      defaults: { owner: 'sub' },
      find: own,
      save: own,
      updateMany: own,
      delete: own,
    })),
  },
})
// Only now: in a container, loading replaces any hostname with 0.0.0.0.
config.server.hostname = '127.0.0.1'

const context = { isProduction: true, isEntrypoint: true, metricsConfig: false }
const server = new DatabaseCapability(process.cwd(), config, context)
console.log(await server.start({ listen: true }))
