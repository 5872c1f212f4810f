import { parseArgs } from 'node:util'
import { USERS } from './data/rows.js'
import { WORKLOADS } from './load/workloads.js'

/** `scale` multiplies the rows. The database's own limit is taken once, to keep a run short. */
export const SCENARIOS = {
  base: { scale: 1, delayMs: 0, pgbench: true },
  delay: { scale: 1, delayMs: 1 },
  large: { scale: 10, delayMs: 0 },
}

export const SERVERS = {
  ours: 'typestate-records',
  platformatic: 'Platformatic DB',
  feathers: 'Feathers with Knex',
  fastify: 'Plain Fastify and pg',
  pgbench: 'pgbench',
}

const LISTS = { scenarios: SCENARIOS, servers: SERVERS, workloads: WORKLOADS }

const NUMBERS = {
  rounds: { preset: 3, least: 1, most: 25, step: 1, help: 'interleaved rounds' },
  seconds: { preset: 2, least: 0.5, most: 60, help: 'measured in each round' },
  warmup: { preset: 12, least: 0, most: 60, help: 'seconds per process, over its workloads' },
  rows: { preset: 100_000, least: 10_000, most: 1_000_000, step: USERS, help: 'large has 10×' },
  connections: { preset: 32, least: 1, most: 256, step: 1, help: 'HTTP connections' },
  pool: { preset: 10, least: 2, most: 40, step: 2, help: 'database connections per workload' },
}

const line = (flag, text) => `  --${flag.padEnd(16)}${text}`
const HELP = [
  'Usage: npm run bench -- [flags]\n',
  ...Object.entries(LISTS).map(([flag, all]) => line(`${flag} A,B`, Object.keys(all).join(','))),
  ...Object.entries(NUMBERS).map(([flag, { preset, help }]) =>
    line(`${flag} N`, `${preset}: ${help}`),
  ),
  line('profile', 'write a CPU profile of our server per workload, in an untimed pass'),
  line('chart FILE', 'write an SVG chart of the first scenario'),
  line('from FILE', 'report on the JSON of an earlier run, and measure nothing'),
  '\nPGBENCH names the pgbench program, if it is not on PATH.',
].join('\n')

/** Exits after --help, or on a flag that is wrong. */
export function readOptions() {
  try {
    const valued = [...Object.keys({ ...LISTS, ...NUMBERS }), 'chart', 'from']
    const { values } = parseArgs({
      options: {
        ...Object.fromEntries(valued.map((flag) => [flag, { type: 'string' }])),
        profile: { type: 'boolean' },
        help: { type: 'boolean' },
      },
    })
    if (values.help) {
      console.log(HELP)
      process.exit(0)
    }
    const options = { ...values }
    for (const flag in LISTS) options[flag] = chosen(flag, values[flag])
    for (const flag in NUMBERS) options[flag] = number(flag, values[flag])
    return options
  } catch (error) {
    console.error(`${error.message}\n\n${HELP}`)
    process.exit(2)
  }
}

function chosen(flag, text) {
  const all = Object.keys(LISTS[flag])
  const names = text?.split(',') ?? all
  if (names.every((name) => all.includes(name))) return all.filter((name) => names.includes(name))
  throw new Error(`--${flag} takes any of ${all.join(',')}.`)
}

function number(flag, text) {
  const { preset, least, most, step } = NUMBERS[flag]
  const value = Number(text ?? preset)
  if (value >= least && value <= most && (!step || value % step === 0)) return value
  throw new Error(
    `--${flag} must be from ${least} to ${most}${step ? `, in steps of ${step}` : ''}.`,
  )
}
