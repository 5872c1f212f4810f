import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { TestProject } from 'vitest/node'
import { startEmbedded } from '../../db/embedded/server.ts'

declare module 'vitest' {
  interface ProvidedContext {
    serverUrl: string
  }
}

/** One real server for the run. Each test file makes databases of its own on it. */
export default async function (project: TestProject) {
  const { url, stop } = await startServer()
  project.provide('serverUrl', url)
  return stop
}

async function startServer() {
  const { TEST_DATABASE_URL: url, TEST_POSTGRES_IMAGE: image } = process.env
  if (url) return { url, stop: async () => {} }
  if (image) {
    const { PostgreSqlContainer } = await import('@testcontainers/postgresql')
    const container = await new PostgreSqlContainer(image).start()
    return { url: container.getConnectionUri(), stop: async () => void (await container.stop()) }
  }
  const directory = await mkdtemp(join(tmpdir(), 'typestate-test-'))
  const server = await startEmbedded(directory)
  return {
    url: server.url,
    stop: async () => {
      await server.stop()
      await rm(directory, { recursive: true })
    },
  }
}
