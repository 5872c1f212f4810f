// The peers' counterpart of records.bookmarks. When ours gains an index, add its equivalent here:
// the report says so if the numbers differ.

// No column is NOT NULL, or Platformatic DB would demand it in every body, even a patch's.
export const PEER_SCHEMA = `
  create table bookmarks (
    -- Ours is keyed by (owner, id). Both frameworks route by a key of one column.
    id uuid primary key default uuidv7(),
    owner uuid,
    created timestamptz(3) default now(),
    modified timestamptz(3) default now(),
    -- Not bigint, which their driver would serve as a string.
    version integer default 1,
    url text,
    title text default '',
    notes text default '',
    tags text[] default '{}',
    unread boolean default false,
    "savedAt" timestamptz(3)
  );

  create index on bookmarks (owner, created, id);
  create unique index on bookmarks (owner, md5(url));
  -- Search and tag filters, the usual way. Their rows carry no column for it, as ours do.
  create index on bookmarks using gin (
    (to_tsvector('simple', title || ' ' || notes || ' ' || url) || array_to_tsvector(tags))
  );
`
