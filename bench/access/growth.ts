// What one member's reads cost, as their team grows to ten times its size.
import { type Member, request } from './line.ts'
import { type Host, Service, median, newClaims } from './service.ts'

const AIM = 3
const VISIBLE = 50
const SAMPLES = 41
/** A read that takes long is not repeated for longer than this. */
const PATIENCE_MS = 2000

type Read = readonly [reader: string, who: Member, resource: string, visible: number]

/** Prints a table, and says whether each aim is met. */
export async function growTheTeam(host: Host, size: number): Promise<boolean> {
  await using service = await Service.start(host, 'watchers')
  const [claimant, watcher, finance, writer, follower] = await service.members([
    [],
    [],
    ['finance'],
    [],
    [],
  ])
  let rows = 0
  const add = async (who: Member, count: number, watchers: string[]): Promise<string[]> => {
    await service.import(who, 'claims', newClaims(count, watchers))
    const ids = await service.sql(
      'select id from records.claims order by created, id offset $1',
      rows,
    )
    await service.import(
      who,
      'receipts',
      ids.map((claimId) => ({ claimId })),
    )
    rows += count
    return ids
  }
  // Theirs are the oldest, which a scan from the newest comes to last.
  for (const id of await add(claimant, VISIBLE, [watcher.id])) {
    using line = service.line()
    await line.json(claimant, 'POST', `claims/${id}/submit`, {})
  }

  const timesAt = async (total: number): Promise<Map<string, number>> => {
    while (rows < total) await add(writer, Math.min(total - rows, 20_000), [follower.id])
    await service.sql('vacuum analyze')
    return timesOf(service, [
      ['50, by a field', claimant, 'claims', VISIBLE],
      ['50, by a list of users', watcher, 'claims', VISIBLE],
      ["50, by a role's state", finance, 'claims', VISIBLE],
      ['50, through a parent', claimant, 'receipts', VISIBLE],
      ['Nearly all, by a field', writer, 'claims', total - VISIBLE],
      ['Nearly all, by a list of users', follower, 'claims', total - VISIBLE],
      ['Nearly all, through a parent', writer, 'receipts', total - VISIBLE],
    ])
  }
  const small = await timesAt(size / 10)
  const large = await timesAt(size)

  const [from, to] = [size / 10, size].map((count) => count.toLocaleString('en'))
  console.log(`| May read | Read | ms at ${from} | ms at ${to} | Growth | Aim |`)
  console.log('| --- | --- | --: | --: | --: | --- |')
  let isMet = true
  for (const [name, ms] of large) {
    const before = small.get(name) ?? NaN
    const verdict = !name.startsWith(`${VISIBLE},`) ? '' : ms / before <= AIM ? 'met' : 'missed'
    isMet &&= verdict !== 'missed'
    console.log(
      `| ${name} | ${before.toFixed(1)} | ${ms.toFixed(1)} | ${(ms / before).toFixed(2)}× | ${verdict} |`,
    )
  }
  return isMet
}

async function timesOf(service: Service, reads: readonly Read[]): Promise<Map<string, number>> {
  using line = service.line()
  const times = new Map<string, number>()
  for (const [reader, who, resource, visible] of reads) {
    const paths = {
      page: `${resource}?limit=${VISIBLE}`,
      count: `${resource}?limit=${VISIBLE}&count=true`,
      feed: `events?type=${resource}.&limit=${VISIBLE}`,
    }
    for (const [read, path] of Object.entries(paths)) {
      const { items, total = visible } = await line.json<{ items: unknown[]; total?: number }>(
        who,
        'GET',
        path,
      )
      if (items.length !== VISIBLE || total !== visible) {
        throw new Error(`${reader}: ${path} gave ${items.length} of ${total}.`)
      }
      const samples: number[] = []
      const deadline = performance.now() + PATIENCE_MS
      while (samples.length < SAMPLES && performance.now() < deadline) {
        const started = performance.now()
        await line.send(request(who, 'GET', path))
        samples.push(performance.now() - started)
      }
      times.set(`${reader} | ${read}`, median(samples))
    }
  }
  return times
}
