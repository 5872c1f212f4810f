import { isIP } from 'node:net'
import type { Issuer } from '../routes/auth/oidc.ts'
import { DEFAULT_DATA_DIR } from '../db/options.ts'
import { SetupError } from '../src/setup-error.ts'
import { TARGET, isTarget } from '../src/webhooks/targets.ts'

export interface Settings {
  readonly host: string
  readonly port: number
  readonly databaseUrl: string | undefined
  readonly replicaUrls: readonly string[]
  readonly dataDir: string
  readonly prepare: boolean
  readonly poolSize: number
  readonly adminToken: string | undefined
  readonly readOnly: boolean
  readonly worker: boolean
  readonly rateLimit: number
  readonly trustProxy: readonly string[]
  readonly oidc: Issuer | undefined
  readonly corsOrigins: readonly string[]
  readonly webhookTargets: readonly string[]
  readonly logLevel: string
}

export const SETTING_NAMES = [
  'HOST',
  'PORT',
  'DATABASE_URL',
  'DATABASE_REPLICA_URLS',
  'DATA_DIR',
  'DATABASE_PREPARE',
  'DATABASE_POOL_SIZE',
  'ADMIN_TOKEN',
  'READ_ONLY',
  'WORKER',
  'RATE_LIMIT',
  'TRUST_PROXY',
  'OIDC_ISSUER',
  'OIDC_AUDIENCE',
  'OIDC_AUDIENCE_CLAIM',
  'OIDC_DISCOVERY_URL',
  'CORS_ORIGINS',
  'WEBHOOK_TARGETS',
  'LOG_LEVEL',
] as const

export type Environment = Readonly<Record<string, string | undefined>>

/** Takes only a listed name, so that whatever goes by the list cannot miss a setting. */
type Read = <T>(name: (typeof SETTING_NAMES)[number], kind: Kind<T>) => T | undefined

export function readSettings(environment: Environment): Settings {
  const read: Read = (name, { expected, parse }) => {
    const text = environment[name]?.trim()
    if (!text) return undefined // Compose passes an unset variable on as an empty one.
    const value = parse(text)
    // The value is not repeated, since it may be a secret.
    if (value === undefined) throw new SetupError(`${name} must be ${expected}.`)
    return value
  }
  return {
    host:
      read('HOST', matching(/^[\w.:%-]+$/, 'an address such as 127.0.0.1 or 0.0.0.0')) ??
      '127.0.0.1',
    port: read('PORT', integer(0, 65535)) ?? 3000,
    databaseUrl: read('DATABASE_URL', postgresUrl),
    replicaUrls: read('DATABASE_REPLICA_URLS', listOf(postgresUrl)) ?? [],
    dataDir: read('DATA_DIR', directory) ?? DEFAULT_DATA_DIR,
    prepare: read('DATABASE_PREPARE', boolean) ?? true,
    poolSize: read('DATABASE_POOL_SIZE', integer(1, 1000)) ?? 10,
    adminToken: read(
      'ADMIN_TOKEN',
      matching(
        /^[!-~]{32,}$/,
        '32 ASCII characters or more, with no spaces. Try: openssl rand -hex 32',
      ),
    ),
    readOnly: read('READ_ONLY', boolean) ?? false,
    worker: read('WORKER', boolean) ?? true,
    rateLimit: read('RATE_LIMIT', integer(0, 1e9)) ?? 1000,
    trustProxy: read('TRUST_PROXY', listOf(network)) ?? [],
    oidc: readIssuer(read),
    corsOrigins: read('CORS_ORIGINS', listOf(origin)) ?? [],
    webhookTargets: read('WEBHOOK_TARGETS', listOf(target)) ?? [],
    logLevel:
      read('LOG_LEVEL', oneOf('fatal', 'error', 'warn', 'info', 'debug', 'trace', 'silent')) ??
      'info',
  }
}

function readIssuer(read: Read): Issuer | undefined {
  const issuer = read(
    'OIDC_ISSUER',
    matching(/^https?:\/\/[^\s#?]+$/, 'a URL such as https://id.example.org'),
  )
  const audience = read('OIDC_AUDIENCE', matching(/./, 'the audience of the tokens'))
  const audienceClaim = read('OIDC_AUDIENCE_CLAIM', oneOf('aud', 'client_id', 'azp'))
  const discoveryUrl = read(
    'OIDC_DISCOVERY_URL',
    matching(/^https?:\/\/[^\s#]+$/, "the URL of the issuer's openid-configuration"),
  )
  if (issuer && audience) return { issuer, audience, audienceClaim, discoveryUrl }
  if (!(issuer ?? audience ?? audienceClaim ?? discoveryUrl)) return undefined
  throw new SetupError(
    'OIDC_ISSUER and OIDC_AUDIENCE must be set together, or tokens meant for other services would pass.',
  )
}

interface Kind<T> {
  /** Completes "NAME must be …". */
  readonly expected: string
  readonly parse: (text: string) => T | undefined
}

function matching(pattern: RegExp, expected: string): Kind<string> {
  return { expected, parse: (text) => (pattern.test(text) ? text : undefined) }
}

function oneOf(...choices: string[]): Kind<string> {
  const parse = (text: string): string | undefined =>
    choices.find((choice) => choice === text.toLowerCase())
  return { expected: `one of ${choices.join(', ')}`, parse }
}

function integer(least: number, most: number): Kind<number> {
  return {
    expected: `a whole number from ${least} to ${most}`,
    parse: (text) => (/^\d+$/.test(text) && +text >= least && +text <= most ? +text : undefined),
  }
}

function listOf<T>({ expected, parse }: Kind<T>): Kind<T[]> {
  return {
    expected: `a list separated by commas, each ${expected}`,
    parse: (text) => {
      const items = text
        .split(/\s*,\s*/)
        .filter(Boolean)
        .map(parse)
      return items.every((item) => item !== undefined) ? items : undefined
    },
  }
}

const boolean: Kind<boolean> = {
  expected: 'true or false',
  parse: (text) =>
    /^(true|1)$/i.test(text) ? true : /^(false|0)$/i.test(text) ? false : undefined,
}

// Between double quotes, the \n of C:\new is a line break.
const directory = matching(/^.+$/, 'a directory. In .env, put a Windows path in single quotes')

const postgresUrl = matching(
  /^postgres(ql)?:\/\/\S*$/,
  'a URL such as postgres://user:password@host:5432/database',
)

const origin: Kind<string> = {
  expected: '* or an origin such as https://app.example.org',
  parse: (text) => {
    if (/^\*\/?$/.test(text)) return '*'
    // As a browser sends it, or it would never match: no default port, and a host in ASCII.
    const isOrigin = /^https?:\/\/[^/\s*]+\/?$/i.test(text) && URL.canParse(text)
    return isOrigin ? new URL(text).origin : undefined
  },
}

const target: Kind<string> = {
  expected: TARGET,
  parse: (text) => (isTarget(text) ? text : undefined),
}

const network: Kind<string> = {
  expected: 'an address or a network such as 10.0.0.0/8',
  parse: (text) => {
    const [, address = '', bits = '1'] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? []
    const most = { 4: 32, 6: 128 }[isIP(address)] ?? 0
    return +bits >= 1 && +bits <= most ? text : undefined
  },
}
