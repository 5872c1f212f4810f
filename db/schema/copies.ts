export const COPIES = ''
