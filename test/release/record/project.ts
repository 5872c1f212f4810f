import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Installation } from '../install.ts'
import type { Recorder } from './recorder.ts'

const HAND_WRITTEN = `-- Written by hand.
create index customers_by_domain on records.customers (split_part(email, '@', 2));
create view records.big_spenders as select * from records.customers where spent > 100;
create function records.band(cents bigint) returns text language plpgsql immutable as $$
begin
  return case when cents > 100 then 'big' else 'small' end;
end;
$$;
do $$ begin
  update records.customers set title = trim(title);
end $$;
`

const EVERY_KIND = {
  text: `${'A long text, which a cursor holds only the start of. '.repeat(2)}'quoted' "twice" \\ \t\r\n`,
  code: 'ABC',
  link: 'https://example.org/a?b=c#d',
  uri: 'urn:example:one',
  host: 'example.org',
  ipv4: '192.0.2.1',
  ipv6: '2001:db8::1',
  lasts: 'P1DT2H',
  day: '0001-01-01',
  moment: '1999-12-31T23:59:59.999+05:30',
  uuid: '00000000-0000-4000-8000-000000000001',
  price: '12345678901234567890.50',
  whole: Number.MAX_SAFE_INTEGER,
  ratio: 1 / 3,
  flag: false,
  level: 'high',
  colour: 'green',
  note: '',
  levels: ['low', 'high'],
  numbers: [1e308, -5e-324, 0.1],
  days: ['2024-02-29'],
  moments: ['2001-02-03T04:05:06.007Z'],
  prices: ['0.10', '-3'],
  size: { width: 1.5, unit: null },
  counts: { 'a b': 1, '': 2 },
  lines: [{ sku: 'x' }],
  either: { why: 'because' },
  meta: { deep: [{ er: null }], large: 1e21, '😀': true },
  anything: 'text',
  limit: 1,
  where: 'here',
  offset: 2,
}

/** Takes the project through its migrations, with rows stored before them and after. */
export async function fillProject(
  service: Recorder,
  project: Installation,
  restart: () => Promise<void>,
) {
  const module = join(project.cwd, 'resources.ts')
  const latest = readFileSync(module, 'utf8')
  const generate = (source: string, ...flags: string[]) => {
    writeFileSync(module, source)
    return project.command(['migrate', 'generate', 'resources.ts', ...flags])
  }
  const second = latest.replace(/ +blocked: Type.*\n/, '')
  await generate(second.replace(/ +currency: Type.String.*\n/, '').replaceAll('title', 'name'))
  await restart()
  await service.user('owner')
  const packer = await service.user('packer')
  const early = await service.post('owner', 'customers', {
    email: 'early@example.org',
    name: 'مَدْرَسَة ภาษาไทยง่ายมาก İstanbul',
    doorCode: 'write-only 1',
  })
  const first = await service.post('owner', 'orders', { customerId: early.id, cents: 150 })
  await service.post('owner', `orders/${first.id}/pay`, { packer })

  await generate(second, '--rename', 'customers.name=title', '--backfill', "orders.currency='EUR'")
  writeFileSync(join(project.cwd, 'migrations/0003_by_hand.sql'), HAND_WRITTEN)
  await generate(latest, '--name', 'blocking')
  await restart()

  const late = await service.repeated('owner', 'customers', 'customer', {
    email: 'late@example.org',
    tags: ['Café', '東京'],
    doorCode: 'write-only 2',
    blocked: true,
  })
  const order = async (customerId: string, ...actions: [string, string, object?][]) => {
    const { id } = await service.post('owner', 'orders', { customerId, cents: 5, currency: 'USD' })
    for (const [as, action, input] of actions)
      await service.post(as, `orders/${id}/${action}`, input)
    return `orders/${id}`
  }
  const refused = await order(late.id)
  const shipped = await order(
    early.id,
    ['owner', 'pay', { packer }],
    ['packer', 'ship', { tracking: 'T1' }],
  )
  await order(early.id, ['owner', 'cancel'])
  await service.repeated('packer', `orders/${first.id}/remark`, 'remark', { text: 'Fragile' })
  await service.repeated('owner', `orders/${first.id}/reorder?times=2`, 'reorder', {
    currency: 'CHF',
  })

  const full = await service.repeated('owner', 'samples', 'sample', {
    ...EVERY_KIND,
    keeper: packer,
  })
  await service.post('owner', 'samples', { text: 'Defaults' })
  await service.post('owner', 'samples', {
    text: `${EVERY_KIND.text}!`,
    level: 'low',
    colour: 'red',
    ratio: 2.5,
    parentId: full.id,
  })

  service.reads(
    'owner',
    'customers',
    'orders',
    'samples',
    'events?type=customers',
    `orders/${first.id}/history`,
    `samples/${full.id}/history`,
  )
  service.reads(
    'owner',
    'customers?q=cafe',
    'tagged/Caf%C3%A9',
    'customers/export?format=csv',
    'customers?doorCode=x',
  )
  service.reads(
    'owner',
    'samples?where=here&offset=2&limit.eq=1&levels.contains=low&price.gt=1&day.lt=2000-01-01&count=true',
  )
  service.reads(
    'packer',
    'orders?assigned=true',
    'events',
    shipped,
    `${shipped}/history`,
    'customers',
  )
  const sorts = [
    'level',
    '-level',
    'colour',
    'text',
    'ratio',
    '-price',
    '-whole',
    'flag,moment',
    'day',
    'uuid',
    'note',
  ]
  service.walk(
    'owner',
    ...sorts.map((sort) => `samples?limit=1&sort=${sort}`),
    'orders?limit=2&sort=state',
  )

  service.writes('owner', 'POST', `${refused}/pay`, { packer })
  service.writes('owner', 'DELETE', `customers/${late.id}`)
  service.writes('owner', 'PUT', `customers/${late.id}`, { ...late, blocked: false })
  service.writes('owner', 'POST', `${refused}/pay`, { packer })
  service.writes('packer', 'POST', `orders/${first.id}/ship`, { tracking: 'T2' })
  service.writes('owner', 'POST', 'samples', { text: 'Twin', code: 'ABC', day: '0001-01-01' })
  service.writes('owner', 'PATCH', `samples/${full.id}`, {
    size: { width: 2 },
    counts: { '': null },
    level: null,
  })
  service.writes('owner', 'DELETE', `samples/${full.id}`)
  service.reads('owner', 'samples', `customers/${late.id}`)
  service.reads('packer', 'orders?assigned=true')
}
