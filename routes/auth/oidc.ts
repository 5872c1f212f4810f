import { setTimeout } from 'node:timers/promises'
import {
  type JWTVerifyGetKey,
  type JWTVerifyResult,
  createRemoteJWKSet,
  errors,
  jwtVerify,
} from 'jose'
import { isStorableText } from '../../src/json.ts'
import { Problem } from '../../src/problem.ts'

export interface Issuer {
  readonly issuer: string
  readonly audience: string
  /** The claim that must name the audience, if not `aud`. */
  readonly audienceClaim?: string | undefined
  /** For an issuer whose configuration is not at the usual place under its own URL. */
  readonly discoveryUrl?: string | undefined
}

export interface Verified {
  readonly name: string
  readonly expires: string
  /** When it stops being accepted, in milliseconds: a little after it expires. */
  readonly until: number
}

export interface Refused {
  /** For the operator. One of a few fixed sentences, so it holds nothing of the token. */
  readonly reason: string
}

export type VerifyJwt = (jwt: string) => Promise<Verified | Refused>

/** How far the issuer's clock may differ from ours. */
const LEEWAY_SECONDS = 30
/** The least time between two fetches of the keys, however many unknown ones are presented. */
const COOLDOWN_MS = 1000
const LAST_SECOND = Date.parse('9999-12-31T23:59:59Z') / 1000

/** What an issuer signs with the same keys, for the same audience, and not to grant access. */
const OTHER_TYPES =
  /^(application\/)?(logout|secevent|token-introspection|oauth-authz-req|oauth-id-jag|dpop|rt|refresh)\+jwt$/i
const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout'

const FAULTY_CLAIMS: Readonly<Record<string, string>> = {
  iss: 'Its "iss" is not OIDC_ISSUER.',
  exp: 'Its "exp" is missing or past.',
  nbf: 'Its "nbf" is still to come. Check the clocks.',
}

export function jwtVerifier(settings: Issuer): VerifyJwt {
  const keyFor = keysOf(settings)
  const checks = {
    issuer: settings.issuer,
    requiredClaims: ['exp'],
    clockTolerance: LEEWAY_SECONDS,
  }
  return (jwt) =>
    jwtVerify(jwt, keyFor, checks).then((signed) => bearerOf(signed, settings), refusalFor)
}

function bearerOf(
  { protectedHeader, payload }: JWTVerifyResult,
  { issuer, audience, audienceClaim = 'aud' }: Issuer,
): Verified | Refused {
  const { sub, exp = 0, events } = payload
  // A logout token need not have a type, but must have its event.
  if (OTHER_TYPES.test(String(protectedHeader.typ)) || LOGOUT_EVENT in Object(events)) {
    return { reason: 'It is a logout token, or of another type that grants no access.' }
  }
  if (![payload[audienceClaim]].flat().includes(audience)) {
    return {
      reason:
        audienceClaim in payload
          ? `Its "${audienceClaim}" is not OIDC_AUDIENCE.`
          : `It has no "${audienceClaim}". OIDC_AUDIENCE_CLAIM can name another claim.`,
    }
  }
  if (typeof sub !== 'string' || !sub || sub.length > 255 || !isStorableText(sub)) {
    return { reason: 'Its "sub" is not text of 1 to 255 characters.' }
  }
  return {
    name: `${issuer}#${sub}`,
    expires: new Date(Math.min(exp, LAST_SECOND) * 1000).toISOString(),
    until: (exp + LEEWAY_SECONDS) * 1000,
  }
}

/** A 401 would make clients throw a good token away, so it is given only when the token is at fault. */
function refusalFor(cause: unknown): Refused {
  const issuers = [errors.JOSEError.code, errors.JWKSTimeout.code, errors.JWKSInvalid.code]
  if (!(cause instanceof errors.JOSEError) || issuers.includes(cause.code)) {
    const detail = "The token's issuer cannot be reached. Try again shortly."
    throw new Problem('unavailable', detail, {}, { cause })
  }
  if (cause instanceof errors.JWTClaimValidationFailed || cause instanceof errors.JWTExpired) {
    return { reason: FAULTY_CLAIMS[cause.claim] ?? `Its "${cause.claim}" is malformed.` }
  }
  // Not the message, which can quote the token's header.
  return { reason: `It is not signed with a key of the issuer (${cause.code}).` }
}

function keysOf(settings: Issuer): JWTVerifyGetKey {
  let discovery: ReturnType<typeof discover> | undefined

  return async (header, token) => {
    // Discovered on first use, so that an issuer's outage does not stop the service from starting.
    const keys = await (discovery ??= discover(settings)).catch((error: unknown) => {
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
}

async function discover({
  issuer,
  discoveryUrl: url = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`,
}: Issuer): Promise<ReturnType<typeof createRemoteJWKSet>> {
  const response = await fetch(url, { signal: AbortSignal.timeout(5000) })
  const body = await response.text()
  if (!response.ok) {
    throw new Error(
      `${url} answers ${response.status}. If it is elsewhere, set OIDC_DISCOVERY_URL.`,
    )
  }
  const found = JSON.parse(body) as { issuer?: string; jwks_uri?: string }
  if (found.issuer !== issuer || !found.jwks_uri) {
    throw new Error(`${url} names the issuer ${found.issuer}. OIDC_ISSUER must be exactly that.`)
  }
  return createRemoteJWKSet(new URL(found.jwks_uri), {
    cooldownDuration: COOLDOWN_MS,
    cacheMaxAge: 300_000,
  })
}
