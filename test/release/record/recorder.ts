import { ADMIN_TOKEN, api } from '../../support/http.ts'

export interface Request {
  as: string
  method?: string
  path: string
  body?: unknown
  headers?: Record<string, string>
}

const KEPT_HEADERS = ['content-type', 'content-disposition', 'etag', 'idempotent-replayed']

/** Talks to one service as named callers, and collects what to ask it again after an upgrade. */
export class Recorder {
  address = ''
  readonly tokens: Record<string, string> = { admin: ADMIN_TOKEN }
  /** Asked once the database has been dumped. */
  readonly questions: Request[] = []
  /** Paths of lists, whose first cursor is followed to the end. */
  readonly walks: Request[] = []

  ask({ as, method = 'GET', path, body, headers }: Request) {
    return api(this.address, this.tokens[as]).send(method, path, body, headers)
  }

  async must(request: Request) {
    const answer = await this.ask(request)
    if (answer.status >= 300) throw new Error(`${request.path}: ${answer.text}`)
    return answer.body
  }

  post(as: string, path: string, body?: unknown) {
    return this.must({ as, method: 'POST', path: `/v1/${path}`, body })
  }

  async user(name: string) {
    const { id, token } = await this.post('admin', 'users', { name })
    this.tokens[name] = token
    return id
  }

  /** Sent before the dump, and again after it. */
  repeated(as: string, path: string, key: string, body?: unknown, headers = {}) {
    const request = {
      as,
      method: 'POST',
      path: `/v1/${path}`,
      body,
      headers: { ...headers, 'idempotency-key': key },
    }
    this.questions.push(request)
    return this.must(request)
  }

  reads(as: string, ...paths: string[]) {
    this.questions.push(...paths.map((path) => ({ as, path: `/v1/${path}` })))
  }

  writes(as: string, method: string, path: string, body?: unknown, headers?: Request['headers']) {
    this.questions.push({ as, method, path: `/v1/${path}`, body, headers })
  }

  walk(as: string, ...paths: string[]) {
    this.walks.push(...paths.map((path) => ({ as, path: `/v1/${path}` })))
  }

  /** The answers, less the ids and times that are not in `dump` and so differ from run to run. */
  async answers(dump: string) {
    const dumped = new Date().toISOString()
    const isNew = (value: unknown) =>
      typeof value === 'string' &&
      (/^[\da-f-]{36}$/.test(value)
        ? !dump.includes(value)
        : /^20.*Z$/.test(value) && value >= dumped)
    const lasting = (key: string, value) => {
      if (value?.code && value.detail)
        return { code: value.code, reason: value.reason, allowed: value.allowed }
      if (value?.recordId && isNew(value.at)) return { ...value, id: undefined }
      // Cursors are opaque, and those that were handed out are in the walks and the questions.
      return isNew(value) || (key === 'next' && value !== null) ? undefined : value
    }

    const walks = []
    for (const { as, path } of this.walks) {
      const { next: cursor } = await this.must({ as, path })
      const all = await api(this.address, this.tokens[as]).all(path)
      const limit = Number(/limit=(\d+)/.exec(path)?.[1])
      if (!cursor) throw new Error(`${path} has only one page.`)
      walks.push({ as, path, cursor, rest: all.slice(limit).map(({ id }) => id) })
    }
    const exchanges = []
    for (const request of this.questions) {
      const { status, headers, body } = await this.ask(request)
      const kept = Object.fromEntries([...headers].filter(([name]) => KEPT_HEADERS.includes(name)))
      exchanges.push({
        request,
        answer: { status, headers: kept, body: JSON.parse(JSON.stringify(body, lasting)) },
      })
    }
    return { dumped, tokens: this.tokens, walks, exchanges }
  }
}
