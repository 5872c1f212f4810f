import { expect } from 'vitest'
import { patiently } from './cluster.ts'
import type { Answer, Api } from './http.ts'

export const serverOf = ({ headers }: Answer) => headers.get('read-from')

/** The header with which a read asks to see this write. */
export const after = ({ headers }: Answer) => ({
  'consistency-token': headers.get('consistency-token'),
})

/** Reads until that server answers, and returns its answer. */
export async function untilReadFrom(
  server: 'primary' | 'replica',
  user: Api,
  headers?: Record<string, string>,
) {
  let answer: Answer
  const read = async () => {
    answer = await user.get('/v1/tasks', headers)
    return [answer.status, serverOf(answer)]
  }
  await expect.poll(read, patiently).toEqual([200, server])
  return answer
}

/** The value of one series, or `undefined` while it is absent. */
export async function metric(admin: Api, series: string) {
  const lines = (await admin.get('/metrics')).text.split('\n')
  const line = lines.find((text) => text.startsWith(`${series} `))
  return line && Number(line.slice(series.length))
}
