import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { SetupError } from '../src/setup-error.ts'
import { type ConnectionOptions, DEFAULT_DATA_DIR } from './options.ts'

/** Where PostgreSQL is. Disposing of it stops only a server that was started for it. */
export interface DatabaseServer extends AsyncDisposable {
  readonly url: string
}

type Whereabouts = Pick<ConnectionOptions, 'url' | 'dataDir' | 'readOnly' | 'replicaUrls'>

/** With no URL, the driver finds a server and a database by these. */
const DRIVER_VARIABLES = ['PGHOST', 'PGPORT', 'PGDATABASE', 'PGUSER']

/** The server at `url`, or else the embedded one, whose code is loaded only then. */
export async function reachServer(options: Whereabouts): Promise<DatabaseServer> {
  const url = textOf(options, 'url')
  if (url) return borrowed(url)
  // A program that never speaks of `dataDir` may have its records where the driver looks.
  if (!('dataDir' in options) && DRIVER_VARIABLES.some((name) => process.env[name])) {
    return borrowed('')
  }

  const dataDir = resolve(textOf(options, 'dataDir') || DEFAULT_DATA_DIR)
  if (options.replicaUrls?.length) {
    throw new SetupError('`replicaUrls` needs `url`, the server that they are replicas of.')
  }
  if (options.readOnly && !existsSync(dataDir)) {
    throw new SetupError(
      `There is no database in ${dataDir}, and \`readOnly\` creates none. Give \`url\`, or the \`dataDir\` of one.`,
    )
  }
  const doubt = doubtAbout(options)
  if (doubt) {
    process.emitWarning(
      `${doubt}, so records are kept by the embedded PostgreSQL in ${dataDir}. ` +
        'Give `url` to use another server, or `dataDir` if this is meant.',
      'TypestateRecordsWarning',
    )
  }
  const { shareEmbedded } = await import('./embedded/share-server.ts')
  return shareEmbedded(dataDir)
}

function borrowed(url: string): DatabaseServer {
  return { url, [Symbol.asyncDispose]: () => Promise.resolve() }
}

/** JavaScript may pass anything. The value is not shown, since it may hold a password. */
function textOf(options: Whereabouts, name: 'url' | 'dataDir'): string {
  const value: unknown = options[name] ?? ''
  if (typeof value === 'string') return value
  throw new SetupError(`\`${name}\` must be a string, or be left out.`)
}

/** Why the lack of a URL looks like an accident, which would put records on a disk that nobody keeps. */
function doubtAbout(options: Whereabouts): string | undefined {
  if (options.dataDir) return undefined
  if (process.env.DATABASE_URL) return 'DATABASE_URL is set but was not passed as `url`'
  if (process.env.NODE_ENV === 'production') return 'There is no `url` in production'
  return 'url' in options && !('dataDir' in options) ? '`url` is empty' : undefined
}
