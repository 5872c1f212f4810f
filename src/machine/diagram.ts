import dagre from '@dagrejs/dagre'
import type { Chart } from './chart.ts'

// Names hold only letters, digits and underscores, so nothing here needs escaping.

export function toMermaid({ initial, states, arrows, remark }: Chart): string {
  // A state named like one of Mermaid's keywords goes by an alias.
  const isKeyword = (name: string): boolean =>
    /^(state|note|end|class|classDef|style|scale|direction|click|href|default|as|hide)$/i.test(name)
  const id = (name: string): string => (isKeyword(name) ? `_${name}` : name)
  const lines = [
    // A description would take the place of a name that was not declared.
    ...[...states].flatMap(([name, notes]) => [
      ...(isKeyword(name) || notes.length ? [`state "${name}" as ${id(name)}`] : []),
      ...(notes.length ? [`${id(name)}: ${notes.join('<br>')}`] : []),
    ]),
    `[*] --> ${id(initial)}`,
    ...arrows.map(({ from, to, lines }) => `${id(from)} --> ${id(to)}: ${lines.join('<br>')}`),
    ...(remark ? [`note left of ${id(initial)}: ${remark}`] : []),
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
const LINE_HEIGHT = 16
const LOOP_HEIGHT = 44

export function toSvg({ initial, states, arrows, remark }: Chart): string {
  const loops = arrows.filter(({ from, to }) => from === to)
  const moves = arrows.filter(({ from, to }) => from !== to)
  const headroom =
    LOOP_HEIGHT + Math.max(0, ...loops.map(({ lines }) => lines.length - 1)) * LINE_HEIGHT
  const graph = new graphlib.Graph()
  graph.setGraph({
    rankdir: 'LR',
    marginx: 40,
    marginy: headroom + 8,
    ranksep: 40,
    nodesep: headroom + 16,
    edgesep: 24,
  })
  for (const [name, notes] of states) {
    const { width, height } = sizeOf([name, ...notes])
    // The layout knows nothing of loops, so a state is as wide as the rules over it.
    const label = loops.find(({ from }) => from === name)?.lines ?? []
    const above = notes.length || label.length > 1 ? label : []
    graph.setNode(name, { width: Math.max(width + 32, sizeOf(above).width), height: height + 20 })
  }
  for (const { from, to, lines } of moves) {
    graph.setEdge(from, to, { ...sizeOf(lines), labelpos: 'c' })
  }
  layout(graph)

  const start = graph.node(initial)
  const entry = start.x - start.width / 2
  const shapes = [
    `<circle cx="${entry - 28}" cy="${start.y}" r="5"/>`,
    line(`M${entry - 28},${start.y} H${entry}`),
    ...moves.map(({ from, to, lines }) => {
      const { points, ...middle } = graph.edge(from, to)
      return line(`M${points.map(({ x, y }) => `${x},${y}`).join(' L')}`) + caption(middle, lines)
    }),
    ...loops.map(({ from, lines }) => loop(graph.node(from), lines)),
    ...Array.from(states, ([name, notes]) => state(graph.node(name), name, notes)),
  ]
  const { height } = graph.graph()
  const width = Math.max(graph.graph().width, sizeOf([remark ?? '']).width)
  if (remark) shapes.push(caption({ x: width / 2, y: height - LINE_HEIGHT }, [remark]))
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

function sizeOf(lines: readonly string[]): Pick<Box, 'width' | 'height'> {
  const longest = Math.max(0, ...lines.map(({ length }) => length))
  return { width: longest * CHARACTER_WIDTH, height: lines.length * LINE_HEIGHT }
}

/** Lines around a middle. The first gets the attributes in `lead`. */
function text({ x, y }: Point, lines: readonly string[], lead = ''): string {
  const top = y - ((lines.length - 1) * LINE_HEIGHT) / 2
  return lines
    .map((each, n) => `<text x="${x}" y="${top + n * LINE_HEIGHT}"${n ? '' : lead}>${each}</text>`)
    .join('')
}

function caption({ x, y }: Point, lines: readonly string[]): string {
  const { width, height } = sizeOf(lines)
  return `<rect x="${x - (width + 4) / 2}" y="${y - height / 2}" width="${width + 4}" height="${height}" fill="#fff"/>${text({ x, y }, lines)}`
}

function loop({ x, y, height }: Box, lines: readonly string[]): string {
  const top = y - height / 2
  const curve = `M${x - 12},${top} C${x - 24},${top - 32} ${x + 24},${top - 32} ${x + 12},${top}`
  return line(curve) + caption({ x, y: top - LOOP_HEIGHT + 18 - sizeOf(lines).height / 2 }, lines)
}

function state({ x, y, width, height }: Box, name: string, notes: readonly string[]): string {
  const frame = `<rect x="${x - width / 2}" y="${y - height / 2}" width="${width}" height="${height}" rx="8" fill="#eef2ff" stroke="#556"/>`
  return frame + text({ x, y }, [name, ...notes], ' font-weight="bold"')
}
