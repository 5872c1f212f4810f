import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { expect } from 'vitest'
import { ROOT, launch } from '../support/process.ts'

/** Starts the example as its own process, and waits until it says where it is. */
export async function startConduit(env: Record<string, string>) {
  const { child, output, exited, stop } = launch([join(ROOT, 'examples/conduit/main.ts')], {
    cwd: ROOT,
    env,
    main: '--import=tsx',
  })
  const address = await new Promise<string>((resolve, reject) => {
    child.stdout.on('data', () => {
      const [, found] = /ready at (\S+)\n/.exec(output.stdout) ?? []
      if (found) resolve(found)
    })
    exited.then(({ stderr }) => reject(new Error(`Conduit did not start: ${stderr}`)))
  })

  /** Like RealWorld's front ends, it names JSON even where it sends no body. */
  const as = (token?: string) => {
    const call = (method: string) => async (path: string, body?: unknown) => {
      const response = await fetch(address + path, {
        method,
        headers: {
          'content-type': 'application/json',
          ...(token && { authorization: `Token ${token}` }),
        },
        body: typeof body === 'string' ? body : JSON.stringify(body),
      })
      const text = await response.text()
      return { status: response.status, ...(text && JSON.parse(text)) }
    }
    return { get: call('GET'), post: call('POST'), put: call('PUT'), delete: call('DELETE') }
  }

  async function signUp(role: string) {
    const username = `${role}-${randomBytes(4).toString('hex')}`
    const details = { username, email: `${username}@example.com`, password: `${role} password` }
    const { status, user } = await as().post('/users', { user: details })
    expect(status).toBe(201)
    const client = as(user.token)
    const publish = async (fields = {}) => {
      const article = { title: 'On tea', description: 'Leaves', body: 'Steep them.', ...fields }
      const answer = await client.post('/articles', { article })
      expect(answer.status).toBe(201)
      return answer.article
    }
    return { ...details, token: user.token, ...client, publish }
  }

  return { address, as, signUp, stop, [Symbol.asyncDispose]: async () => void (await stop()) }
}
