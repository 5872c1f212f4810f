import { randomUUID } from 'node:crypto'
import { expect } from 'vitest'

export const ADMIN_TOKEN = 'an-admin-token-that-only-tests-use'

type Headers = Record<string, string>

/** Real HTTP. A body that is a string or bytes is sent as it is. */
export function api(address: string, token?: string, always: Headers = {}) {
  const send = async (method: string, path: string, body?: unknown, headers: Headers = {}) => {
    const raw = typeof body === 'string' || body instanceof Uint8Array
    const response = await fetch(address + path, {
      method,
      body: raw ? body : JSON.stringify(body),
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...always,
        ...headers,
      },
    })
    const text = await response.text()
    const isJson = /[/+]json\b/.test(response.headers.get('content-type') ?? '')
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: text && isJson ? JSON.parse(text) : text,
    }
  }
  return {
    token,
    send,
    get: (path: string, headers?: Headers) => send('GET', path, undefined, headers),
    post: (path: string, body?: unknown, headers?: Headers) => send('POST', path, body, headers),
    patch: (path: string, body?: unknown, headers?: Headers) => send('PATCH', path, body, headers),
    put: (path: string, body?: unknown, headers?: Headers) => send('PUT', path, body, headers),
    delete: (path: string, headers?: Headers) => send('DELETE', path, undefined, headers),

    async create(resource: string, body: unknown) {
      const response = await send('POST', `/v1/${resource}`, body)
      expect(response.status, response.text).toBe(201)
      return response.body
    },

    /** Follows `next` to the end. */
    async all(path: string) {
      const items = []
      for (let cursor = ''; ;) {
        const page = await send('GET', path + cursor)
        expect(page.status, page.text).toBe(200)
        items.push(...page.body.items)
        if (page.body.next === null) return items
        cursor = `${path.includes('?') ? '&' : '?'}cursor=${page.body.next}`
      }
    },

    /** The same caller, naming a team in each request. */
    within: (team: string) => api(address, token, { team }),

    /** The same user, with a narrower token. */
    async scoped(...scopes: string[]) {
      return api(address, (await this.create('tokens', { name: 'scoped', scopes })).token)
    },
  }
}

export type Api = ReturnType<typeof api>
export type Answer = Awaited<ReturnType<Api['get']>>

export async function newUser(address: string) {
  const { id, name, token } = await api(address, ADMIN_TOKEN).create('users', {
    name: randomUUID(),
  })
  return { ...api(address, token), id, name }
}

export type User = Awaited<ReturnType<typeof newUser>>

export function expectProblem(answer: Answer, status: number, code: string, more: object = {}) {
  expect(answer.body).toMatchObject({ status, code, ...more })
  expect(answer.status).toBe(status)
  expect(answer.headers.get('content-type')).toBe('application/problem+json')
}

export function expectInvalid(answer: Answer, ...pointers: string[]) {
  expectProblem(answer, 400, 'invalid_request', {
    errors: pointers.map((pointer) => ({ pointer })),
  })
}

/** How many answers had each status. */
export function tally(answers: { status: number }[]) {
  const counts: Record<number, number> = {}
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1
  return counts
}

export function times<T>(count: number, task: (index: number) => Promise<T>) {
  return Promise.all(Array.from({ length: count }, (_, index) => task(index)))
}

/** Imports a file, with the media type that curl sends when it is told nothing. */
export const upload = (user: Api, resource: string, file: string, query = '', headers = {}) =>
  user.post(`/v1/${resource}/import?${query}`, file, {
    'content-type': 'application/x-www-form-urlencoded',
    ...headers,
  })
