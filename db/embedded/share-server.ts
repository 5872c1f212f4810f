import { OneAtATime } from '../one-at-a-time.ts'
import { type EmbeddedServer, runningEmbedded, startEmbedded } from './server.ts'

/** One user's share of a server. Disposing of it twice gives up only the one share. */
export interface Share extends AsyncDisposable {
  readonly url: string
}

/** The servers that were started here, by URL, which is the same by whatever path one is reached. */
const started = new Map<string, { readonly server: EmbeddedServer; readonly shares: Set<Share> }>()
/** One step at a time, so that nobody is given a server that is about to stop, or is not yet counted. */
const turns = new OneAtATime<typeof started>()
const inTurn = <T>(step: () => Promise<T>): Promise<T> => turns.run(started, step)

/**
 * The server that is running on `dataDir`, or else a new one, which stops with the last of this
 * process's shares in it. Another process's server is never stopped.
 */
export function shareEmbedded(dataDir: string): Promise<Share> {
  return inTurn(async () => {
    const url = (await runningEmbedded(dataDir)) ?? (await start(dataDir))
    const share: Share = { url, [Symbol.asyncDispose]: () => inTurn(() => giveUp(share)) }
    started.get(url)?.shares.add(share)
    return share
  })
}

async function start(dataDir: string): Promise<string> {
  try {
    const server = await startEmbedded(dataDir, { isTethered: true })
    started.set(server.url, { server, shares: new Set() })
    return server.url
  } catch (error) {
    // Another process may have been starting at the same moment, and taken the lock first.
    const winner = await runningEmbedded(dataDir)
    if (!winner) throw error
    return winner
  }
}

async function giveUp(share: Share): Promise<void> {
  const own = started.get(share.url)
  if (!own?.shares.delete(share) || own.shares.size) return
  started.delete(share.url)
  await own.server.stop()
}
