import { app } from './app.ts'
import './articles.ts'
import './users.ts'

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => void app.close())
const address = await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT || 3000) })
console.log(`Conduit is ready at ${address}/api`)
