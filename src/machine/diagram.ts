import dagre from '@dagrejs/dagre'
import type { Machine } from '../resource/model.ts'

// State and action names hold only letters, digits and underscores, so nothing here needs escaping.

interface Arrow {
  readonly from: string
  readonly to: string
  readonly label: string
}

/** One arrow for each pair of states, labelled with all of its actions. */
function arrowsOf({ actions }: Machine): Arrow[] {
  const arrows = new Map<string, Arrow>()
  for (const action of actions.values()) {
    for (const from of action.from) {
      for (const to of action.inPlace ? [from] : action.to) {
        const others = arrows.get(`${from} ${to}`)?.label
        arrows.set(`${from} ${to}`, {
          from,
          to,
          label: others ? `${others}, ${action.name}` : action.name,
        })
      }
    }
  }
  return [...arrows.values()]
}

export function toMermaid(machine: Machine): string {
  // A state named like one of Mermaid's keywords goes by an alias.
  const isKeyword = (name: string): boolean =>
    /^(state|note|end|class|classDef|style|scale|direction|click|href|default|as|hide)$/i.test(name)
  const id = (name: string): string => (isKeyword(name) ? `_${name}` : name)
  const lines = [
    ...[...machine.states.keys()].filter(isKeyword).map((name) => `state "${name}" as ${id(name)}`),
    `[*] --> ${id(machine.initial)}`,
    ...arrowsOf(machine).map(({ from, to, label }) => `${id(from)} --> ${id(to)}: ${label}`),
  ]
  return `stateDiagram-v2\n${lines.map((line) => `  ${line}\n`).join('')}`
}

interface Point {
  readonly x: number
  readonly y: number
}

interface Box extends Point {
  readonly width: number
  readonly height: number
}

// dagre's own declarations do not resolve under Node's module rules. This is the part in use.
interface Graph {
  setGraph(options: object): void
  setNode(name: string, size: object): void
  setEdge(from: string, to: string, label: object): void
  graph(): Box
  node(name: string): Box
  edge(from: string, to: string): Point & { points: Point[] }
}
const { graphlib, layout } = dagre as {
  graphlib: { Graph: new () => Graph }
  layout: (graph: Graph) => void
}

const CHARACTER_WIDTH = 8
const LOOP_HEIGHT = 44

export function toSvg(machine: Machine): string {
  const graph = new graphlib.Graph()
  graph.setGraph({
    rankdir: 'LR',
    marginx: 40,
    marginy: LOOP_HEIGHT + 8,
    ranksep: 40,
    nodesep: LOOP_HEIGHT + 16,
    edgesep: 24,
  })
  const arrows = arrowsOf(machine)
  const moves = arrows.filter(({ from, to }) => from !== to)
  for (const name of machine.states.keys()) {
    graph.setNode(name, { width: name.length * CHARACTER_WIDTH + 32, height: 36 })
  }
  for (const { from, to, label } of moves) {
    graph.setEdge(from, to, { width: label.length * CHARACTER_WIDTH, height: 16, labelpos: 'c' })
  }
  layout(graph)

  const start = graph.node(machine.initial)
  const entry = start.x - start.width / 2
  const shapes = [
    `<circle cx="${entry - 28}" cy="${start.y}" r="5"/>`,
    line(`M${entry - 28},${start.y} H${entry}`),
    ...moves.map(({ from, to, label }) => {
      const { points, ...middle } = graph.edge(from, to)
      return line(`M${points.map(({ x, y }) => `${x},${y}`).join(' L')}`) + caption(middle, label)
    }),
    ...arrows
      .filter(({ from, to }) => from === to)
      .map(({ from, label }) => loop(graph.node(from), label)),
    ...Array.from(machine.states.keys(), (name) => state(graph.node(name), name)),
  ]
  const { width, height } = graph.graph()
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="monospace" font-size="13" text-anchor="middle" dominant-baseline="central">
<title>States and actions</title>
<marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="8" markerHeight="8" orient="auto"><path d="M0,0 L8,4 L0,8 z" fill="#556"/></marker>
<rect width="100%" height="100%" fill="#fff"/>
${shapes.join('\n')}
</svg>
`
}

function line(path: string): string {
  return `<path d="${path}" fill="none" stroke="#556" marker-end="url(#tip)"/>`
}

function caption({ x, y }: Point, text: string): string {
  const width = text.length * CHARACTER_WIDTH + 4
  return `<rect x="${x - width / 2}" y="${y - 8}" width="${width}" height="16" fill="#fff"/><text x="${x}" y="${y}">${text}</text>`
}

function loop({ x, y, height }: Box, label: string): string {
  const top = y - height / 2
  const curve = `M${x - 12},${top} C${x - 24},${top - 32} ${x + 24},${top - 32} ${x + 12},${top}`
  return line(curve) + caption({ x, y: top - LOOP_HEIGHT + 10 }, label)
}

function state({ x, y, width, height }: Box, name: string): string {
  const frame = `<rect x="${x - width / 2}" y="${y - height / 2}" width="${width}" height="${height}" rx="8" fill="#eef2ff" stroke="#556"/>`
  return `${frame}<text x="${x}" y="${y}" font-weight="bold">${name}</text>`
}
