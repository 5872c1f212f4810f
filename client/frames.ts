/** A frame of an event stream. A heartbeat has no data, but its id too is a cursor to go on from. */
export interface Frame {
  id?: string
  data?: string
}

/**
 * Returns a function that takes a stream's bytes as they come, and gives the frames that they
 * complete. eventsource-parser 3 would drop the id of a frame with no data.
 */
export function frameReader(): (bytes: Uint8Array) => Frame[] {
  const decoder = new TextDecoder()
  let unfinished = ''
  let frame: Frame = {}
  return (bytes) => {
    const lines = decoder.decode(bytes, { stream: true }).split('\n')
    lines[0] = unfinished + lines[0]
    unfinished = lines.pop() ?? ''
    const frames: Frame[] = []
    for (const line of lines) {
      const [, field, value] = /^(id|data): ?([^\r]*)/.exec(line) ?? []
      if (field === 'id') frame.id = value
      else if (field) frame.data = (frame.data ?? '') + value
      else if (line === '' || line === '\r') {
        frames.push(frame)
        frame = {}
      }
    }
    return frames
  }
}
