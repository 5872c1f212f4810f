import { defineConfig } from 'vitest/config'

// These install from the npm registry, so they run apart from `npm test`.
export default defineConfig({
  oxc: { target: 'node20' },
  test: { include: ['test/package/*.test.ts'], testTimeout: 600_000, hookTimeout: 600_000 },
})
