// A team's get, list and create, beside a user's own in a service that shares nothing.
import { type Member, request } from './line.ts'
import { type Host, Service, median, newClaims } from './service.ts'

const AIM = 0.85
const CONNECTIONS = 32
const TEAMS = 4
const MEMBERS = 10

export interface Effort {
  readonly rowsEach: number
  readonly rounds: number
  readonly seconds: number
}

const WORKLOADS = ['get', 'list', 'create'] as const
type Requests = Record<(typeof WORKLOADS)[number], string[]>

interface Turn {
  readonly rate: number
  readonly nodeUs: number
  readonly postgresUs: number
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
    const cells = entrants.map((entrant) => ({ ...entrant, turns: [] as Turn[] }))
    // The first round only warms up. Each service follows another, so that a drift favours none.
    for (let round = 0; round <= effort.rounds; round++) {
      for (const { service, requests, turns } of round % 2 ? cells : cells.toReversed()) {
        const turn = await drive(service, requests[workload], effort.seconds)
        if (round) turns.push(turn)
      }
    }
    for (const { service, turns } of cells) {
      const of = (key: keyof Turn): string => median(turns.map((turn) => turn[key])).toFixed()
      const ratio = median(turns.map(({ rate }, at) => rate / (cells[0]?.turns[at]?.rate ?? NaN)))
      const verdict = service === own ? '' : ratio >= AIM ? 'met' : 'missed'
      isMet &&= ratio >= AIM
      console.log(
        `| ${workload} | ${service.variant} | ${of('rate')} | ${ratio.toFixed(2)}× | ${of('nodeUs')} | ${of('postgresUs')} | ${verdict} |`,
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

async function drive(service: Service, requests: string[], seconds: number): Promise<Turn> {
  const before = await service.cpu()
  const started = performance.now()
  let sent = 0
  const keepSending = async (): Promise<void> => {
    using line = service.line()
    while (performance.now() - started < seconds * 1000) {
      await line.send(requests[sent++ % requests.length] ?? '')
    }
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, keepSending))
  const rate = (sent * 1000) / (performance.now() - started)
  const { node, backends } = await service.cpu()
  let postgres = 0
  for (const [pid, ms] of backends) postgres += ms - (before.backends.get(pid) ?? 0)
  return {
    rate,
    nodeUs: ((node - before.node) * 1000) / sent,
    postgresUs: (postgres * 1000) / sent,
  }
}
