export { records } from './routes/plugin.ts'
export type { Identity } from './routes/plugin.ts'
export { schemasOf } from './routes/host/schemas.ts'
export type { Api } from './routes/host/api-types.ts'
