import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

const source = (path) => fileURLToPath(new URL(path, import.meta.url))

export default defineConfig({
  // Node 20 has no `await using`.
  oxc: { target: 'node20' },
  // An example names the package, and must get the copy of the library that its test has.
  resolve: {
    alias: [
      { find: /^typestate-records$/, replacement: source('index.ts') },
      { find: /^typestate-records\/fastify$/, replacement: source('fastify.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    // These need more than Node, or the machine to themselves, and have npm scripts of their own.
    exclude: ['test/{package,faults,deployment}/**'],
    globalSetup: 'test/support/global-setup.ts',
    // Tests mostly wait for PostgreSQL, so even a small machine runs a few files at once.
    maxWorkers: 3,
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
})
