// Serves in this very process, so signals need no forwarding and no idle parent holds memory.

import { fileURLToPath } from 'node:url'
import './ready.js'

const main = new URL('../dist/cli/main.js', import.meta.url)
process.argv.splice(1, 1, fileURLToPath(main), 'serve')
await import(main.href)
