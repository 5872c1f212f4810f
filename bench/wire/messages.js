// As much of PostgreSQL's wire protocol as it takes to see what a client runs.

/** Turns a stream's chunks into messages. A client's first message has no type, and is skipped. */
export function messageReader(onMessage, { fromClient } = {}) {
  let unread = Buffer.alloc(0)
  let lengthAt = fromClient ? 0 : 1
  return (bytes) => {
    unread = Buffer.concat([unread, bytes])
    while (unread.length >= lengthAt + 4) {
      const end = lengthAt + unread.readInt32BE(lengthAt)
      if (unread.length < end) return
      if (lengthAt) onMessage(String.fromCharCode(unread[0]), fields(unread.subarray(5, end)))
      unread = unread.subarray(end)
      lengthAt = 1
    }
  }
}

/** Reads a message's fields in order. */
function fields(body) {
  let at = 0
  const take = (length) => body.subarray(at, (at += length))
  return {
    string: () =>
      take(body.indexOf(0, at) - at + 1)
        .subarray(0, -1)
        .toString(),
    list: (item) => Array.from({ length: take(2).readUInt16BE() }, item),
    format: () => take(2).readInt16BE(),
    value() {
      const length = take(4).readInt32BE()
      return length < 0 ? null : take(length).toString()
    },
  }
}
