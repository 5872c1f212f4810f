// Loaded into our server for --profile, so that a profile holds one warm workload and no start-up.
import { Session } from 'node:inspector/promises'

const session = new Session()
session.connect()

process.on('message', async (command) => {
  await session.post('Profiler.enable')
  process.send(await session.post(`Profiler.${command}`))
})
// The channel must not keep a server alive that has been told to stop.
process.channel.unref()
