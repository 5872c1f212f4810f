import { WORKLOADS } from '../load/workloads.js'
import { SERVERS } from '../options.js'
import { figuresOf } from './figures.js'
import { whole } from './markdown.js'

// pgbench is left to the tables: its bars would dwarf the ones being compared.
const COLOURS = {
  ours: '#0b62d6',
  platformatic: '#6e7781',
  feathers: '#6e7781',
  fastify: '#b6bec7',
}

const WIDTH = 760
const TOP = 72
const BARS = { x: 270, width: 360, step: 20, gap: 16 }

/** The first scenario's throughput as bars of one scale: the ratio to the faster framework. */
export function chart({ scenarios: [scenario], method, machine }) {
  const { of, ratio, servers, workloads } = figuresOf(scenario)
  const groups = workloads
    .map((workload) => ({
      label: WORKLOADS[workload].label,
      bars: servers
        .filter((server) => server in COLOURS && Number.isFinite(ratio(server, workload)))
        .map((server) => ({ server, rate: of(server, workload), times: ratio(server, workload) })),
    }))
    .filter(({ bars }) => bars.length)
  if (!groups.length) throw new Error('A chart needs the figures of Platformatic DB or Feathers.')

  const unit =
    BARS.width / Math.max(...groups.flatMap(({ bars }) => bars.map(({ times }) => times)))
  const marks = []
  let y = TOP
  for (const { label, bars } of groups) {
    marks.push(`<text x="20" y="${y + 12}" font-weight="600">${label}</text>`)
    for (const { server, rate, times } of bars) {
      const width = Math.round(times * unit)
      const weight = server === 'ours' ? 600 : 400
      marks.push(
        `<text x="${BARS.x - 8}" y="${y + 12}" text-anchor="end" font-weight="${weight}">${SERVERS[server]}</text>`,
        `<rect x="${BARS.x}" y="${y}" width="${width}" height="15" fill="${COLOURS[server]}"/>`,
        `<text x="${BARS.x + width + 6}" y="${y + 12}" font-weight="${weight}">${times.toFixed(2)}×<tspan dx="6" font-weight="400" fill="#59636e">${whole(rate)}/s</tspan></text>`,
      )
      y += BARS.step
    }
    y += BARS.gap
  }

  const title = 'Throughput, relative to the faster framework'
  const delayed = scenario.delayMs ? `, ${scenario.delayMs} ms from the database` : ''
  // It has a background of its own, so that it reads on a dark page too.
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y}" width="${WIDTH}" height="${y}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">
<title>${title}</title>
<rect width="${WIDTH}" height="${y}" rx="6" fill="#fff"/>
<text x="20" y="30" font-size="16" font-weight="600">${title}</text>
<text x="20" y="50" fill="#59636e">${whole(scenario.rows)} rows${delayed}, ${method.connections} connections, ${machine.cores} shared cores, median of ${method.rounds} × ${method.seconds} s</text>
${marks.join('\n')}
</svg>
`
}
