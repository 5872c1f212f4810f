import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { handOver, setupAccount } from '../../db/embedded/account.ts'
import { freePort } from '../../db/embedded/postmaster.ts'
import { startDaemon } from './daemon.ts'
import { scratch } from './process.ts'

/** PgBouncer in transaction mode, with two connections to the server. */
export async function startPgBouncer(target: string) {
  const { hostname, port, username, password } = new URL(target)
  const url = new URL(target)
  url.host = `127.0.0.1:${await freePort()}`
  const folder = await scratch()
  await writeFile(join(folder.path, 'users.txt'), `"${username}" "${password}"\n`)
  await writeFile(
    join(folder.path, 'pgbouncer.ini'),
    `[databases]
* = host=${hostname} port=${port || 5432}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${url.port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
pool_mode = transaction
default_pool_size = 2
; Otherwise a client mostly gets the connection it had last, which would hide what is left on it.
server_round_robin = 1
`,
  )
  await handOver(folder.path, await setupAccount())
  const daemon = await startDaemon(['pgbouncer', 'pgbouncer.ini'], {
    cwd: folder.path,
    url: url.href,
  })
  return {
    url: url.href,
    async [Symbol.asyncDispose]() {
      await daemon.stop()
      await folder[Symbol.asyncDispose]()
    },
  }
}
