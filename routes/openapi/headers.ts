export const requestHeaders = {
  Team: 'The id of the team whose records you mean.',
  'If-Match':
    'The ETag that was read, such as `"3"`. The write is refused if the record has changed.',
  'If-None-Match': 'An ETag that you hold. The answer is 304 if the record has not changed.',
  'Last-Event-ID': 'Resumes a stream after this event. It wins over `after`.',
  'Idempotency-Key':
    'Makes a retry safe: for 24 hours a repeat gets the first answer, and does nothing.',
  'Consistency-Token':
    'The token that a write answered with. The read then sees that write, on any instance.',
}

/** What `If-None-Match` means to a write. Each that takes `If-Match` takes it too. */
export const WRITE_UNLESS =
  'An ETag, or `*` for any. The write is refused if there is a record that matches.'

export const responseHeaders = {
  ETag: "The record's version, in quotes. With `include`, a hash of the answer follows it.",
  Location: "The new record's path.",
  'Consistency-Token': 'With replicas: send it with a read that must see this write.',
  'Content-Disposition': "The file's name.",
  'Read-From': '`primary` or `replica`.',
  'Idempotent-Replayed': '`true` when this is the stored answer to an earlier request.',
  'Retry-After': 'Seconds to wait before trying again.',
}

export type RequestHeader = keyof typeof requestHeaders
export type ResponseHeader = keyof typeof responseHeaders

/** The headers that come with each kind of access, in and out. */
export const accessHeaders = {
  read: [['Consistency-Token'], ['Read-From']],
  write: [['Idempotency-Key'], ['Consistency-Token', 'Idempotent-Replayed']],
} as const satisfies Record<string, [RequestHeader[], ResponseHeader[]]>
