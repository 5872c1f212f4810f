export const requestHeaders = {
  'If-Match':
    'The ETag that was read, such as `"3"`. The write is refused if the record has changed.',
  'If-None-Match': 'An ETag that you hold. The answer is 304 if the record has not changed.',
}

export const responseHeaders = {
  ETag: "The record's version, in quotes.",
  Location: "The new record's path.",
  'Retry-After': 'Seconds to wait before trying again.',
}

export type RequestHeader = keyof typeof requestHeaders
export type ResponseHeader = keyof typeof responseHeaders
