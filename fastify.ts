export { records } from './routes/plugin.ts'
export type { Identity } from './routes/plugin.ts'
