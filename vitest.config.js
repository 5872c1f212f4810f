import { defineConfig } from 'vitest/config'

export default defineConfig({
  // Node 20 has no `await using`.
  oxc: { target: 'node20' },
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
