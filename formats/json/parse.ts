import { unreadable } from '../entry.ts'

/** `subject` names the text in the refusal: "The line", "Item 3". */
export function parseJson(text: string, subject: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    // Only the position: the parser's own message quotes the text, which may hold a secret.
    const position = /position \d+/.exec(String(error))?.[0]
    throw unreadable(
      `${subject} is not valid JSON${position ? ` at ${position}` : ''}. Look for a missing ` +
        'quote or bracket, a trailing comma, a comment or a code fence.',
    )
  }
}
