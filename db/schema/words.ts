export const WORDS = ''
