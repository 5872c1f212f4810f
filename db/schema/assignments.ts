export const ASSIGNMENTS = ''
