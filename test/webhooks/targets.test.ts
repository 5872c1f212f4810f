// Addresses other than loopback are only ever classified here. Nothing connects to one, or asks DNS.
import { expect, onTestFinished, test, vi } from 'vitest'
import { readSettings } from '../../cli/settings.ts'
import { NotAllowed, addressesOf } from '../../db/webhooks/addresses.ts'
import { Courier } from '../../db/webhooks/courier.ts'
import { limits } from '../../src/limits.ts'
import { Targets } from '../../src/webhooks/targets.ts'
import { startReceiver, startSlowReceiver } from './receiver.ts'

const PUBLIC = ['11.22.33.44', '2a00:1234::1']
// prettier-ignore
const NOT_PUBLIC = [
  '0.0.0.0', '127.0.0.1', '10.1.2.3', '172.16.0.1', '192.168.1.1', '100.64.0.1', '169.254.1.1',
  '198.18.0.1', '224.0.0.1', '255.255.255.255', '::', '::1', 'fe80::1', 'fd00::1', 'fec0::1', 'ff02::1',
  '::ffff:10.0.0.1', '::ffff:a9fe:101', '::ffff:11.22.33.44', '::a00:1', '64:ff9b::a00:1',
  '2002:a00:1::', '2001::1', '4000::1',
]

const resolving =
  (...addresses) =>
  async () =>
    addresses
const unknownName = () => Promise.reject(Object.assign(new Error(), { code: 'ENOTFOUND' }))
const find = (url, targets, resolve = unknownName) =>
  addressesOf(new URL(url), new Targets(targets), resolve)

/** Whatever the name, it resolves to loopback. */
function post(url, target = '127.0.0.1') {
  const courier = new Courier(new Targets([target]), resolving('127.0.0.1'))
  const message = { headers: {}, body: Buffer.from('{}') }
  const { signal } = new AbortController()
  return courier.post(new URL(url), message, signal).finally(() => courier.close())
}

test('`public` allows no private, link-local, mapped or reserved address', () => {
  const targets = new Targets(['public'])
  const allowed = [...PUBLIC, ...NOT_PUBLIC].filter((each) => targets.allows('a.test', each))
  expect(allowed).toEqual(PUBLIC)
})

test('a network or an address allows itself and nothing else', () => {
  const targets = new Targets(['10.0.0.0/8', 'fd00::/8', '127.0.0.1'])
  const allowed = [...PUBLIC, ...NOT_PUBLIC].filter((each) => targets.allows('a.test', each))
  expect(allowed).toEqual(['127.0.0.1', '10.1.2.3', 'fd00::1'])
})

test('a listed name may be private, but not link-local, and vouches for no other name', async () => {
  const listed = ['Hooks.test']
  expect(await find('http://hooks.TEST./', listed, resolving('10.0.0.1'))).toEqual(['10.0.0.1'])
  for (const [url, address] of [
    ['http://hooks.test', '169.254.1.1'],
    ['http://hooks.test', '::ffff:169.254.1.1'],
    ['http://sub.hooks.test', PUBLIC[0]],
  ]) {
    await expect(find(url, listed, resolving(address))).rejects.toThrow(NotAllowed)
  }
})

/** Each way for an IPv6 address to stand for the IPv4 one whose bytes are a, b, c and d. */
function wrappings(address: string) {
  const bytes = address.split('.').map(Number)
  const hex = (byte: number) => byte.toString(16).padStart(2, '0')
  const [a, b, c, d] = bytes.map(hex)
  const inverted = bytes.map((byte) => 255 - byte).join('.')
  return [
    `::${a}${b}:${c}${d}`,
    ...['::ffff:', '::ffff:0:', '64:ff9b::', '64:ff9b:1::'].map((start) => start + address),
    `64:ff9b:1:${a}${b}:${c}:${d}00::`,
    `64:ff9b:1:${a}:${b}:${c}${d}::`,
    `64:ff9b:1:0:${a}:${b}${c}:${d}00:0`,
    `2002:${a}${b}:${c}${d}::1`,
    `2001:0:${a}${b}:${c}${d}::1`,
    `2001:0:b16:212c::${inverted}`,
    `fd00::5efe:${address}`,
    `2a00:1234::200:5efe:${address}`,
  ]
}

test('a listed name may lead to an IPv4 address that is wrapped in IPv6, but to no link-local one', async () => {
  const targets = new Targets(['hooks.test'])
  const allowed = (all) => all.filter((each) => targets.allows('hooks.test', each))
  expect(allowed(wrappings('169.254.1.2'))).toEqual([])
  expect(allowed(wrappings('10.0.1.2'))).toEqual(wrappings('10.0.1.2'))
  expect(allowed(['fd00::a9fe:102', 'fe80::1%1'])).toEqual(['fd00::a9fe:102'])

  const found = find('http://hooks.test', ['hooks.test'], resolving('64:ff9b::169.254.1.2'))
  await expect(found).rejects.toThrow(NotAllowed)
})

test('`public` allows no tunnel to an IPv4 address, not even under a public prefix', () => {
  const targets = new Targets(['public'])
  const allowed = wrappings('10.0.1.2').filter((each) => targets.allows('a.test', each))
  expect(allowed).toEqual([])
})

test('every address of a name must be allowed', async () => {
  expect(await find('http://a.test', ['public'], resolving(...PUBLIC))).toEqual(PUBLIC)
  const mixed = find('http://a.test', ['public'], resolving(...PUBLIC, '10.0.0.1'))
  await expect(mixed).rejects.toThrow(NotAllowed)
})

test.each(['0x0a000001', '167772161', '012.1', '[::ffff:10.0.0.1]', '[fe80::1]'])(
  'the literal %s is judged as the address that it spells',
  (host) => expect(find(`http://${host}/`, ['public'])).rejects.toThrow(NotAllowed),
)

test('a name that does not resolve yet is accepted only where it could come to be allowed', async () => {
  const mayReach = (...targets) =>
    new Courier(new Targets(targets), unknownName).mayReach(new URL('http://a.test'))
  const answers = [mayReach('public'), mayReach('a.test'), mayReach('b.test', '10.0.0.0/8')]
  expect(await Promise.all(answers)).toEqual([true, true, false])
})

test('a name is checked as it is connected to, whatever it resolved to before', async () => {
  await using receiver = await startReceiver()
  const url = new URL(`http://a.test:${receiver.port}/`)

  expect(await post(url, 'public')).toEqual({ status: null, error: 'not_allowed' })
  expect(receiver.got).toEqual([])
  expect(await post(url, '127.0.0.0/8')).toEqual({ status: 204 })
  expect(receiver.got[0].headers.host).toBe(url.host)
})

test('an https URL is never spoken to in the clear', async () => {
  await using receiver = await startReceiver()
  expect(await post(`https://a.test:${receiver.port}`)).toEqual({ status: null, error: 'EPROTO' })
})

test('a receiver that does not answer is given up on', async () => {
  await using receiver = await startSlowReceiver()
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  const reply = post(receiver.url)
  while (!receiver.got.length) await new Promise(setImmediate)
  vi.advanceTimersByTime(limits.webhookMs)
  expect(await reply).toEqual({ status: null, error: 'timeout' })
})

test.each(['https://a.test', 'a.test:80', '*.a.test', '10.0.0.0/33', '10.1', '10.0.0.0/'])(
  '%s is no target, as a setting or as an option',
  (target) => {
    expect(() => readSettings({ WEBHOOK_TARGETS: `public, ${target}` })).toThrow(/WEBHOOK_TARGETS/)
    expect(() => new Targets([target])).toThrow(/webhookTargets/)
  },
)
