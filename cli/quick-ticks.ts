import { executionAsyncResource } from 'node:async_hooks'

const kept: object[] = []

/**
 * Keeps one of the objects that `process.nextTick` makes. An idle process collects them all, and V8
 * then forgets their shape, after which every tick costs several times as much, for good.
 */
export function keepTicksQuick(): void {
  process.nextTick(() => kept.push(executionAsyncResource()))
}
