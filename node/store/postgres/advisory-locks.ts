// Advisory locks with two numbers, which never meet the one-number locks of transactions. 7368549 is "poe".

/** Every connection of a running node shares this, and whoever replaces the store has it alone. */
export const IN_USE = '7368549, 1'
/** For making the table, and its trigger. */
export const CREATING = '7368549, 2'

/** Shared by every connection of a version that writes this format. */
export const knowsFormat = (format: number): string => `7368549, ${100 + format}`

/** A query for the sessions in this database that have the lock. */
export const holdersOf = (lock: string): string => `select pid from pg_locks
  where locktype = 'advisory' and (classid, objid, objsubid) = (${lock}, 2)
    and database = (select oid from pg_database where datname = current_database())`
