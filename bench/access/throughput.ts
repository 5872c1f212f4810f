// A team's get, list and create, beside a user's own in a service that shares nothing.
import { type Line, type Member, request } from './line.ts'
import { type Host, Service, median, newClaims } from './service.ts'

const AIM = 0.85
const CONNECTIONS = 32
const TEAMS = 4
const MEMBERS = 10
/** So short that whatever else slows the machine down does so for every service in a round. */
const TURN_MS = 250

export interface Effort {
  readonly rowsEach: number
  /** Until V8 has compiled a request's path, its compiler is much of what is measured. */
  readonly warmUpRounds: number
  readonly rounds: number
}

const WORKLOADS = ['get', 'list', 'create'] as const
type Requests = Record<(typeof WORKLOADS)[number], string[]>

interface Turn {
  readonly rate: number
  readonly sent: number
  readonly nodeMs: number
  readonly postgresMs: number
}

/** Prints a table, and says whether each aim is met. */
export async function compareWithOwn(host: Host, effort: Effort): Promise<boolean> {
  await using own = await Service.start(host, 'own')
  await using members = await Service.start(host, 'members')
  await using rules = await Service.start(host, 'rules')
  await using watchers = await Service.start(host, 'watchers')
  const entrants = []
  for (const service of [own, members, rules, watchers]) {
    entrants.push({ service, requests: await fill(service, effort.rowsEach) })
  }

  console.log('| Request | Access | A second | Of own | Node µs | PostgreSQL µs | Aim |')
  console.log('| --- | --- | --: | --: | --: | --: | --- |')
  let isMet = true
  for (const workload of WORKLOADS) {
    const cells = entrants.map(({ service, requests }) => ({
      service,
      lines: Array.from({ length: CONNECTIONS }, () => service.line()),
      requests: endless(requests[workload]),
      turns: [] as Turn[],
    }))
    // Each service follows another, so that a drift favours none.
    for (let round = -effort.warmUpRounds; round < effort.rounds; round++) {
      for (const { service, lines, requests, turns } of round % 2 ? cells : cells.toReversed()) {
        const turn = await drive(service, lines, requests)
        if (round >= 0) turns.push(turn)
      }
    }
    for (const line of cells.flatMap(({ lines }) => lines)) line[Symbol.dispose]()
    for (const { service, turns } of cells) {
      const total = (key: keyof Turn): number => turns.reduce((sum, turn) => sum + turn[key], 0)
      // The kernel counts in ticks, which are too coarse for one turn.
      const us = (key: keyof Turn): string => ((total(key) * 1000) / total('sent')).toFixed()
      const rate = median(turns.map((turn) => turn.rate)).toFixed()
      const ratio = median(turns.map(({ rate }, at) => rate / (cells[0]?.turns[at]?.rate ?? NaN)))
      const verdict = service === own ? '' : ratio >= AIM ? 'met' : 'missed'
      isMet &&= ratio >= AIM
      console.log(
        `| ${workload} | ${service.variant} | ${rate} | ${ratio.toFixed(2)}× | ${us('nodeMs')} | ${us('postgresMs')} | ${verdict} |`,
      )
    }
  }
  return isMet
}

async function fill(service: Service, rowsEach: number): Promise<Requests> {
  const everyone: Member[] = []
  for (let team = 0; team < TEAMS; team++) {
    everyone.push(...(await service.members(Array.from({ length: MEMBERS }, () => []))))
  }
  // By turns, so that nobody's rows lie together.
  for (let rows = 0; rows < rowsEach; rows += 10) {
    for (const who of everyone) await service.import(who, 'claims', newClaims(10))
  }
  await service.sql('vacuum analyze')
  const idsOf = 'select id from records.claims where claimant = $1'
  const gets: [id: string, request: string][] = []
  for (const who of everyone) {
    for (const id of await service.sql(idsOf, who.id)) {
      gets.push([id.slice(-8), request(who, 'GET', `claims/${id}`)])
    }
  }
  return {
    get: gets.sort().map(([, get]) => get), // The end of an id is random.
    list: everyone.map((who) => request(who, 'GET', 'claims?limit=50')),
    create: everyone.map((who) => request(who, 'POST', 'claims', newClaims(1)[0])),
  }
}

function* endless(requests: readonly string[]): Generator<string, never> {
  for (;;) yield* requests
}

async function drive(
  service: Service,
  lines: readonly Line[],
  requests: Iterator<string, never>,
): Promise<Turn> {
  const before = await service.cpu()
  const started = performance.now()
  let sent = 0
  const keepSending = async (line: Line): Promise<void> => {
    for (; performance.now() - started < TURN_MS; sent++) await line.send(requests.next().value)
  }
  await Promise.all(lines.map(keepSending))
  const rate = (sent * 1000) / (performance.now() - started)
  const { node, backends } = await service.cpu()
  let postgresMs = 0
  for (const [pid, ms] of backends) postgresMs += ms - (before.backends.get(pid) ?? 0)
  return { rate, sent, nodeMs: node - before.node, postgresMs }
}
