import { isIPv6 } from 'node:net'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { VISITOR_ID } from '../../src/access/principals.ts'
import { RateLimit } from '../guards/rate-limit.ts'
import type { Caller } from './caller.ts'

/**
 * Addresses cost nothing, so all visitors together have one user's share of the connections, the
 * memory and the requests in progress.
 */
const VISITOR: Caller = { user: VISITOR_ID, name: '', scopes: ['*:read'], isVisitor: true }

/** Admits visitors by address. Their buckets are apart, so that a crowd cannot push out a user's. */
export function admitVisitors(perSecond: number): (request: FastifyRequest) => Caller {
  const rate = new RateLimit(perSecond, 'requests')
  return (request) => {
    rate.spend(networkOf(request))
    return VISITOR
  }
}

/** An IPv4 address, or the first 64 bits of an IPv6 one: its holder can choose the rest at will. */
export function networkOf({ ip }: FastifyRequest): string {
  if (!isIPv6(ip)) return String(ip)
  // A URL spells each address in one way, with no dots and no leading zeros.
  const { hostname } = new URL(`http://[${ip.replace(/%.*/, '')}]`)
  const [head = [], tail = []] = hostname.split('::').map((part) => part.match(/\w+/g) ?? [])
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail]
  if (!hostname.startsWith('[::ffff:') || tail.length !== 3) return groups.slice(0, 4).join(':')
  // So a socket that takes both kinds reports an IPv4 client.
  const low = groups.slice(6).map((group) => parseInt(group, 16))
  return low.flatMap((group) => [group >> 8, group & 255]).join('.')
}

const VARIES = 'Authorization, Cookie, Team'

/**
 * One URL has an answer for each caller and team. An app may know its users by any header, so a
 * cache must also ask before it reuses what a visitor got, and may not share what a user got.
 */
export function keepCachesApart(reply: FastifyReply, { isVisitor }: Caller): void {
  const varies = reply.getHeader('vary') // CORS may have set it.
  if (varies?.toString().includes(VARIES)) return // A request may have several transactions.
  reply.header('vary', varies === undefined ? VARIES : [varies, VARIES].flat().join(', '))
  if (!reply.hasHeader('cache-control'))
    reply.header('cache-control', isVisitor ? 'no-cache' : 'private')
}
