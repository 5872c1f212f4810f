// On node:http, which is lighter than fetch and keeps its connections where it is told to.
import { Agent, request } from 'node:http'
import { setTimeout } from 'node:timers/promises'
import { times } from '../support/http.ts'

export interface Outcome {
  /** 0 if the connection failed. */
  status: number
  /** The body, or the system's error code. */
  text: string
  retryAfter?: string
  sent: number
  ms: number
}

export function loadOn(address: string) {
  const agent = new Agent({ keepAlive: true, maxFreeSockets: 2048 })
  const send = (token: string, path: string, body?: object) =>
    new Promise<Outcome>((resolve) => {
      const sent = performance.now()
      const done = (status: number, text: string, retryAfter?: string) =>
        resolve({
          status,
          text,
          retryAfter,
          sent,
          ms: performance.now() - sent,
        })
      const failed = ({ code }: NodeJS.ErrnoException) => done(0, code)
      const outgoing = request(address + path, {
        agent,
        method: body ? 'POST' : 'GET',
        headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
        timeout: 30_000,
      })
      outgoing.on('error', failed).on('timeout', () => outgoing.destroy())
      outgoing.on('response', (answer) => {
        let text = ''
        answer.setEncoding('utf8').on('data', (part) => (text += part))
        answer.on('error', failed)
        answer.on('end', () => done(answer.statusCode, text, answer.headers['retry-after']))
      })
      outgoing.end(JSON.stringify(body))
    })
  return { send, [Symbol.dispose]: () => agent.destroy() }
}

type Task = (n: number) => Promise<Outcome>

/** Clients that each wait for an answer before they ask again. Returns successes a second. */
export async function capacityOf(task: Task, clients: number, seconds: number) {
  const start = performance.now()
  const outcomes: Outcome[] = []
  let n = 0
  await times(clients, async () => {
    while (performance.now() - start < seconds * 1000) outcomes.push(await task(n++))
  })
  const failures = outcomes.filter(({ status }) => status < 200 || status > 299)
  return { perSecond: (1000 * (n - failures.length)) / (performance.now() - start), failures }
}

/** Requests on a schedule, however slowly they are answered, as from a crowd. */
export async function offer(task: Task, perSecond: number, seconds: number) {
  const start = performance.now()
  const total = Math.ceil(perSecond * seconds)
  const outcomes: Promise<Outcome>[] = []
  while (outcomes.length < total) {
    const due = Math.min(total, ((performance.now() - start) / 1000) * perSecond)
    while (outcomes.length < due) outcomes.push(task(outcomes.length))
    await setTimeout(2)
  }
  const offered = (1000 * total) / (performance.now() - start)
  return { offered, outcomes: await Promise.all(outcomes) }
}
