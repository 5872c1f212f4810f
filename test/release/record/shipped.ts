import { setTimeout as sleep } from 'node:timers/promises'
import type { Recorder } from './recorder.ts'

const TITLES = [
  'مَدْرَسَة',
  'ภาษาไทยง่ายมาก',
  'İstanbul',
  '東京タワーの歴史',
  'Crème brûlée',
  'Straße 😀',
]

/** Fills the shipped service. `age` makes a user's events old enough to be swept, and sweeps. */
export async function fillShipped(service: Recorder, age: (user: string) => Promise<void>) {
  const absent = await service.user('absent')
  await service.post('absent', 'tasks', { name: 'Seen' })
  const { next: missed } = await service.must({ as: 'absent', path: '/v1/events' })
  await service.post('absent', 'tasks', { name: 'Missed' })
  await age(absent)
  service.reads('absent', `events?after=${missed}`, 'events', 'tasks')

  await service.user('owner')
  const reviewer = await service.user('reviewer')
  await addTokens(service)

  for (const [index, title] of TITLES.entries())
    await service.post('owner', 'bookmarks', {
      url: `https://example.org/${index}`,
      title,
      tags: [`tag ${index % 2}`],
    })
  const file =
    '<DL><DT><H3>Folder</H3><DL><DT><A HREF="https://example.org/file" ADD_DATE="1700000000">Filed</A></DL></DL>'
  await service.repeated('owner', 'bookmarks/import', 'import', file, {
    'content-type': 'text/html',
  })
  const searches = [
    ...TITLES.slice(0, 3),
    '東京',
    'creme BRULEE',
    '"creme brulee" or filed',
    'strasse -tokyo',
  ]
  service.reads('owner', ...searches.map((q) => `bookmarks?q=${encodeURIComponent(q)}`))
  service.reads(
    'owner',
    'bookmarks?tags.contains=Folder',
    'bookmarks/export?format=csv',
    'bookmarks/export?format=html',
  )
  service.walk(
    'owner',
    'bookmarks?limit=2',
    'bookmarks?limit=2&sort=title',
    'bookmarks?limit=3&sort=-savedAt,url',
  )

  const plain = await service.repeated('owner', 'tasks', 'plain', {
    name: 'Plain key',
    due: '2030-01-31',
  })
  const quoted = await service.repeated('owner', 'tasks', '"k"', {
    name: 'Quoted key',
    priority: 5,
  })
  await service.repeated('owner', `tasks/${plain.id}/start`, 'start')
  for (const action of ['start', 'complete'])
    await service.post('owner', `tasks/${quoted.id}/${action}`)
  await service.post('owner', 'tasks', { name: 'New' })
  service.writes('owner', 'POST', 'tasks', { name: 'Another' }, { 'idempotency-key': 'plain' })
  service.walk(
    'owner',
    'tasks?limit=1&sort=state',
    'tasks?limit=1&sort=-state',
    'tasks?limit=1&sort=due',
  )

  const submitted = async (title: string) => {
    const { id } = await service.post('owner', 'documents', { title, content: 'Words to review' })
    await service.post('owner', `documents/${id}/submit`, { reviewer })
    await service.post('reviewer', `documents/${id}/comment`, { text: 'Noted' })
    return `documents/${id}`
  }
  const [current, ended, renewed] = [
    await submitted('Current'),
    await submitted('Ended'),
    await submitted('Renewed'),
  ]
  const { next: after } = await service.must({ as: 'owner', path: '/v1/events' })
  await service.post('reviewer', `${ended}/decide`, { approve: true })
  await service.post('owner', `${renewed}/withdraw`)
  await service.post('owner', `${renewed}/submit`, { reviewer })
  service.reads(
    'reviewer',
    'events',
    'documents?assigned=true',
    'documents',
    ended,
    `${ended}/history`,
    `${renewed}/history`,
  )
  service.walk('owner', `${current}/history?limit=1`)

  const operations = [
    { op: 'create', resource: 'threads', body: { title: 'Plans' }, as: 'plans' },
    { op: 'create', resource: 'comments', body: { threadId: { $ref: 'plans' }, body: 'Hi' } },
  ]
  const [thread] = (await service.repeated('owner', 'batch', 'batch', { operations })).results
  const gone = await service.post('owner', 'comments', { threadId: thread.id, body: 'Gone' })
  await service.must({ as: 'owner', method: 'DELETE', path: `/v1/comments/${gone.id}` })
  service.reads(
    'owner',
    'tasks',
    'documents',
    'threads',
    'comments',
    `comments/${gone.id}/history`,
    'dashboard',
  )
  service.reads('owner', `events?after=${after}&type=documents`, 'machines/documents')
  const { next: end } = await service.must({ as: 'owner', path: '/v1/events?limit=1000' })

  service.writes('owner', 'POST', 'bookmarks', { url: 'https://example.org/0' })
  service.writes('owner', 'PATCH', `tasks/${plain.id}`, { due: null }, { 'if-match': '"2"' })
  service.writes('owner', 'POST', `tasks/${plain.id}/start`)
  service.writes('reviewer', 'POST', `${current}/decide`, { approve: false })
  service.writes('owner', 'DELETE', `threads/${thread.id}`)
  service.reads('owner', `events?after=${end}`, 'dashboard')
  service.reads('reviewer', `${current}/history`, 'documents?assigned=true')
}

async function addTokens(service: Recorder) {
  const add = async (name: string, by: string, scopes: string[], expires?: string) => {
    const { id, token } = await service.post(by, 'tokens', { name, scopes, expires })
    service.tokens[name] = token
    service.reads(name, 'me')
    return id
  }
  await add('expired', 'owner', ['*:read'], new Date(Date.now() + 2000).toISOString())
  const revoked = await add('revoked', 'owner', ['*:*'])
  await service.must({ as: 'owner', method: 'DELETE', path: `/v1/tokens/${revoked}` })
  await add('narrow', 'owner', ['tasks:read', 'tokens:create'], '2999-01-01T00:00:00Z')
  await add('child', 'narrow', ['tasks:read'], '2998-01-01T00:00:00Z')
  await service.repeated('owner', 'tokens', 'token', { name: 'replayed', scopes: ['tasks:*'] })
  service.reads('child', 'bookmarks')
  service.reads('owner', 'tokens', 'users?name=reviewer')
  service.reads('admin', 'me', 'users')
  service.walk('owner', 'tokens?limit=2')
  service.walk('admin', 'users?limit=1')
  await sleep(2000)
}
