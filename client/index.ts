export { createClient } from './client.ts'
export type { Client, ClientOptions } from './client.ts'
export { isProblem, isRefusal } from './problems.ts'
