import { ours, signUp } from '../servers/ours.js'
import { PEER_SCHEMA } from './peer-schema.js'
import { connect, withParts } from './postgres.js'
import { census } from './reset.js'
import { seededColumns } from './rows.js'
import { indexesOf, seed } from './seed.js'

const OURS = { bookmarks: 'records.bookmarks', tasks: 'records.tasks' }
const THEIRS = { bookmarks: 'public.bookmarks' }

/** A database per server, all in one PostgreSQL and all with the same users and rows. */
export async function createDataset(postgres, { rows, peers, withTasks, directory }) {
  await using stack = new AsyncDisposableStack()
  const admin = stack.use(await connect(postgres.url))
  const urlOf = (name) => withParts(postgres.url, { pathname: name })
  const create = async (name, template = 'template1') => {
    await admin(`create database ${name} template ${template} strategy file_copy`)
    stack.defer(() => admin(`drop database ${name} with (force)`))
    return urlOf(name)
  }

  const users = await signUpIn(await create('ours'), directory)
  const columns = seededColumns(users)
  const seedOurs = async () => {
    await using query = await connect(urlOf('ours'))
    await seed(query, OURS.bookmarks, columns.bookmarks, rows)
    if (withTasks) await seed(query, OURS.tasks, columns.tasks, rows)
  }
  const [first, ...others] = peers
  const seedFirstPeer = async () => {
    await using query = await connect(await create(first))
    await query(PEER_SCHEMA)
    await seed(query, THEIRS.bookmarks, columns.bookmarks, rows)
  }
  await Promise.all([seedOurs(), first && seedFirstPeer()])
  for (const peer of others) await create(peer, first)
  await admin('checkpoint')

  const databases = {}
  for (const name of ['ours', ...peers]) {
    const url = urlOf(name)
    const query = stack.use(await connect(url))
    const tables = name === 'ours' ? OURS : THEIRS
    const indexes = (await indexesOf(query, tables.bookmarks)).map(({ definition }) => definition)
    databases[name] = { url, query, tables, users, rows, indexes, seeded: await census(query) }
  }
  return Object.assign(stack.move(), { databases, rows })
}

/** The service makes its own tables, users and tokens. */
async function signUpIn(url, directory) {
  await using server = ours.start({ url, pool: 2, directory })
  return await signUp(await server.address())
}
