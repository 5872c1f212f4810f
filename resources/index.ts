import { bookmarks } from './bookmarks.ts'
import { comments } from './comments.ts'
import { dashboard } from './dashboard.ts'
import { documents } from './documents.ts'
import { tasks } from './tasks.ts'
import { threads } from './threads.ts'

export { bookmarks, comments, documents, tasks, threads }

export const resources = [bookmarks, tasks, documents, threads, comments] as const
export const routes = [dashboard] as const
