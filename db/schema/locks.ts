// The keys of advisory locks. A foreign key would have all of an owner's writers share the lock on
// one row, which costs far more.

/** Whoever adds to what a user owns holds this, so that their erasure can wait for them. */
export const userLock = (user: string): string => `hashtext('typestate.users'), uuid_hash(${user})`

/** Whoever writes in a team holds this, so that it cannot be deleted from under a new record. */
export const teamLock = (team: string): string => `hashtext('typestate.teams'), uuid_hash(${team})`

/** Whoever makes or changes the tables holds this: a migration, or a restore. */
export const SCHEMA_LOCK = `hashtext('typestate-records')`
