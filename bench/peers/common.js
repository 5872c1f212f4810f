// What the Feathers and Fastify servers share. Platformatic DB derives both from its configuration.
import { createVerifier } from 'fast-jwt'

const verify = createVerifier({ key: process.env.JWT_SECRET, cache: true })

/** The user that an Authorization header names, if its token is good. */
export function userOf(authorization = '') {
  try {
    return verify(authorization.slice('Bearer '.length)).sub
  } catch {
    return undefined
  }
}

export const FIELDS = {
  url: { type: 'string', maxLength: 8192, pattern: '^https?://' },
  title: { type: 'string' },
  notes: { type: 'string' },
  tags: { type: 'array', items: { type: 'string' } },
  unread: { type: 'boolean' },
  savedAt: { type: 'string', format: 'date-time' },
}

export const PATCH = { type: 'object', properties: FIELDS, additionalProperties: false }
export const CREATE = { ...PATCH, required: ['url'] }
