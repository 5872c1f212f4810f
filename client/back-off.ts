/** Waits up to `longestMs`, at random, so that those who failed together do not return together. */
export function backOff(longestMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', end)
      resolve()
    }
    const timer = setTimeout(end, signal?.aborted ? 0 : longestMs * (0.5 + Math.random() / 2))
    signal?.addEventListener('abort', end)
  })
}
