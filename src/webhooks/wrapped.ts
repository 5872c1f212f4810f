// An IPv6 address can stand for an IPv4 one, to which the host or a gateway then passes the connection on.
import ipaddr from 'ipaddr.js'

const LAST = [12, 13, 14, 15]

/** For each prefix, the places of the IPv4 address's bytes. */
// prettier-ignore
const LAYOUTS = Object.entries({
  '::/96': [LAST], // compatible
  '::ffff:0:0/96': [LAST], // mapped
  '::ffff:0:0:0/96': [LAST], // translated
  '64:ff9b::/96': [LAST], // NAT64
  '64:ff9b:1::/48': [[6, 7, 9, 10], [7, 9, 10, 11], [9, 10, 11, 12], LAST], // NAT64, by the length that a site chose
  '2002::/16': [[2, 3, 4, 5]], // 6to4
}).map(([prefix, layouts]) => ({ prefix: ipaddr.IPv6.parseCIDR(prefix), layouts }))

const TEREDO = ipaddr.IPv6.parseCIDR('2001::/32')

/** The IPv4 addresses that it may stand for. A prefix that a site picks from its own cannot be told. */
export function wrappedIn(address: ipaddr.IPv4 | ipaddr.IPv6): ipaddr.IPv4[] {
  if (!(address instanceof ipaddr.IPv6)) return []
  const bytes = address.toByteArray()
  const at = (places: number[]): number[] => bytes.filter((_, place) => places.includes(place))
  const found = LAYOUTS.flatMap(({ prefix, layouts }) =>
    address.match(prefix) ? layouts.map(at) : [],
  )
  // Its server's, and its client's, which is inverted.
  if (address.match(TEREDO))
    found.push(
      at([4, 5, 6, 7]),
      at(LAST).map((byte) => 255 - byte),
    )
  if (isIsatap(address)) found.push(at(LAST))
  return found.map((octets) => new ipaddr.IPv4(octets))
}

/** This tunnel has no prefix of its own, but a mark in the interface's part. */
function isIsatap({ parts: [, , , , flags, mark] }: ipaddr.IPv6): boolean {
  return (flags === 0 || flags === 0x200) && mark === 0x5efe
}
