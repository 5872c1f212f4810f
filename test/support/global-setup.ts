import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { TestProject } from 'vitest/node'
import { startEmbedded } from '../../db/embedded/server.ts'

declare module 'vitest' {
  interface ProvidedContext {
    serverUrl: string
    scratch: string
  }
}

/** One real server for the run. Each test file makes databases of its own on it. */
export default async function (project: TestProject) {
  const scratch = await mkdtemp(join(tmpdir(), 'typestate-test-'))
  const server = await startServer(scratch)
  project.provide('scratch', scratch)
  project.provide('serverUrl', server.url)
  return async () => {
    await server.stop()
    await rm(scratch, { recursive: true })
  }
}

async function startServer(scratch: string) {
  const { TEST_DATABASE_URL: url, TEST_POSTGRES_IMAGE: image } = process.env
  if (url) return { url, stop: async () => {} }
  if (!image) return startEmbedded(join(scratch, 'data'))
  const { PostgreSqlContainer } = await import('@testcontainers/postgresql')
  const container = await new PostgreSqlContainer(image).start()
  return { url: container.getConnectionUri(), stop: () => container.stop() }
}
