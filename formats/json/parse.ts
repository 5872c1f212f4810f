import { LOST_LINE_ENDS, unreadable } from '../entry.ts'

const LOOK_FOR = 'Look for a missing quote or bracket, a trailing comma, a comment or a code fence.'

/** `subject` names the text in the refusal: "The line", "Item 3". */
export function parseJson(text: string, subject: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    // Only the position: the parser's own message quotes the text, which may hold a secret.
    const [position, at] = /position (\d+)/.exec(String(error)) ?? []
    const isJoined = text.startsWith('}{', Number(at) - 1)
    const fix = isJoined ? `One record runs into the next. ${LOST_LINE_ENDS}` : LOOK_FOR
    throw unreadable(`${subject} is not valid JSON${position ? ` at ${position}` : ''}. ${fix}`)
  }
}
