// From a URL's host to the addresses that a connection may go to.
import { Resolver, lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import type { Targets } from '../../src/webhooks/targets.ts'

/** Gives at least one address, or throws. */
export type Resolve = (host: string, isListed: boolean) => Promise<string[]>

export class NotAllowed extends Error {
  readonly code = 'not_allowed'
}

/** Throws `NotAllowed` unless every one of them is. */
export async function addressesOf(url: URL, targets: Targets, resolve: Resolve): Promise<string[]> {
  const host = url.hostname.replace(/^\[|\]$/g, '')
  const isListed = targets.lists(host)
  if (!isListed && !targets.hasAddresses) throw new NotAllowed()
  const addresses = isIP(host) ? [host] : await resolve(host, isListed)
  if (!addresses.every((address) => targets.allows(host, address))) throw new NotAllowed()
  return addresses
}

const dns = new Resolver({ timeout: 2000, tries: 2 })

/**
 * The system's resolver knows /etc/hosts, but runs on a few threads that the whole process shares.
 * So it gets only the operator's names: a user's could be made slow, and hold up every other.
 */
export const resolveName: Resolve = async (host, isListed) => {
  if (isListed) return (await lookup(host, { all: true })).map(({ address }) => address)
  if (/(^|\.)localhost\.?$/.test(host)) return ['127.0.0.1']
  const [v4, v6] = [dns.resolve4(host), dns.resolve6(host)]
  const found = (await Promise.all([v4, v6].map((each) => each.catch(() => [])))).flat()
  return found.length ? found : v4
}
