import { setTimeout } from 'node:timers/promises'
import { type JWTVerifyGetKey, createRemoteJWKSet, errors, jwtVerify } from 'jose'
import { isStorableText } from '../../src/json.ts'
import { Problem } from '../../src/problem.ts'

export interface Issuer {
  readonly issuer: string
  readonly audience: string
}

/** Checks a JWT, and gives the name of its user and the time that it expires. */
export type VerifyJwt = (jwt: string) => Promise<{ name: string; expires: string } | undefined>

/** The least time between two fetches of the keys, however many unknown ones are presented. */
const COOLDOWN_MS = 1000
const LAST_SECOND = Date.parse('9999-12-31T23:59:59Z') / 1000

export function jwtVerifier({ issuer, audience }: Issuer): VerifyJwt {
  let discovery: ReturnType<typeof discover> | undefined

  const keyFor: JWTVerifyGetKey = async (header, token) => {
    // Discovered on first use, so that an issuer's outage does not stop the service from starting.
    const keys = await (discovery ??= discover(issuer)).catch((error: unknown) => {
      discovery = undefined
      throw error
    })
    const justFetched = keys.coolingDown
    return keys(header, token).catch(async (error: unknown) => {
      if (!(error instanceof errors.JWKSNoMatchingKey && justFetched)) throw error
      await setTimeout(COOLDOWN_MS) // The issuer may have rotated its keys since.
      return keys(header, token)
    })
  }

  return async (jwt) => {
    try {
      const { payload } = await jwtVerify(jwt, keyFor, {
        issuer,
        audience,
        requiredClaims: ['exp', 'sub'],
      })
      const { sub, exp = 0 } = payload
      if (typeof sub !== 'string' || !sub || sub.length > 255 || !isStorableText(sub))
        return undefined
      return {
        name: `${issuer}#${sub}`,
        expires: new Date(Math.min(exp, LAST_SECOND) * 1000).toISOString(),
      }
    } catch (cause) {
      if (isTokensFault(cause)) return undefined
      throw new Problem(
        'unavailable',
        "The token's issuer cannot be reached. Try again shortly.",
        {},
        { cause },
      )
    }
  }
}

async function discover(issuer: string): Promise<ReturnType<typeof createRemoteJWKSet>> {
  const url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`
  const response = await fetch(url, { signal: AbortSignal.timeout(5000) })
  const found = (await response.json()) as { issuer?: string; jwks_uri?: string }
  if (found.issuer !== issuer || !found.jwks_uri) {
    throw new Error(`${url} names the issuer ${found.issuer}. OIDC_ISSUER must be exactly that.`)
  }
  return createRemoteJWKSet(new URL(found.jwks_uri), {
    cooldownDuration: COOLDOWN_MS,
    cacheMaxAge: 300_000,
  })
}

/** A 401 would make clients throw a good token away, so it is given only when the token is at fault. */
function isTokensFault(error: unknown): boolean {
  const issuers = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code]
  return error instanceof errors.JOSEError && !issuers.includes(error.code)
}
