// Where the operator lets webhooks go. A user chooses the URL, so all else is refused.
import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'
import { SetupError } from '../setup-error.ts'
import { wrappedIn } from './wrapped.ts'

type Address = ipaddr.IPv4 | ipaddr.IPv6
type Network = [Address, bits: number]

export const TARGET = 'public, a host name, an address or a network such as 10.0.0.0/8'

/** Its last label starts with a letter, or a URL would take it for an address. */
const HOST_NAME = /^([\w-]+\.)*[a-z][\w-]*\.?$/i
/** The library calls whatever is unassigned `unicast` too. */
const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3')

export function isTarget(text: unknown): boolean {
  return typeof text === 'string' && (HOST_NAME.test(text) || networkIn(text) !== undefined)
}

export class Targets {
  readonly hasPublic: boolean
  readonly #names: ReadonlySet<string>
  readonly #networks: readonly Network[]

  constructor(targets: readonly string[]) {
    if (!Array.isArray(targets satisfies object) || !targets.every(isTarget)) {
      throw new SetupError(`\`webhookTargets\` must be a list, each ${TARGET}.`)
    }
    const names = new Set(targets.filter((each) => HOST_NAME.test(each)).map(plainName))
    this.hasPublic = names.delete('public')
    this.#names = names
    this.#networks = targets.map(networkIn).filter((network) => network !== undefined)
  }

  get isEmpty(): boolean {
    return !this.hasAddresses && !this.#names.size
  }

  /** Whether a host that it does not list could be allowed. */
  get hasAddresses(): boolean {
    return this.hasPublic || this.#networks.length > 0
  }

  lists(host: string): boolean {
    return this.#names.has(plainName(host))
  }

  /** Whether a connection may go to `address`, which `host` is or resolves to. */
  allows(host: string, address: string): boolean {
    const parsed = ipaddr.parse(address)
    if (this.#networks.some((network) => isWithin(parsed, network))) return true
    // Someone else may control a listed name, and clouds keep their credentials at a link-local address.
    if (this.lists(host)) return ![parsed, ...wrappedIn(parsed)].some(isLinkLocal)
    return this.hasPublic && isPublic(parsed)
  }
}

/** No IPv6 address that wraps an IPv4 one is, be it mapped, translated or tunnelled. */
function isPublic(address: Address): boolean {
  if (address.range() !== 'unicast' || wrappedIn(address).length) return false
  return address.kind() === 'ipv4' || isWithin(address, GLOBAL_IPV6)
}

function isLinkLocal(address: Address): boolean {
  return address.range() === 'linkLocal'
}

function isWithin(address: Address, network: Network): boolean {
  return address.kind() === network[0].kind() && address.match(network)
}

function networkIn(text: string): Network | undefined {
  const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? []
  // Node's check, since the library also takes `10.1` and `0x0a000001`.
  const most = { 4: 32, 6: 128 }[isIP(address)]
  if (!most || Number(bits) > most) return undefined
  return [ipaddr.parse(address), Number(bits ?? most)]
}

function plainName(host: string): string {
  return host.toLowerCase().replace(/\.$/, '')
}
