import { countFlag } from './flags.ts'

/** What every command that mints takes. */
export const batchFlags = {
  count: {
    ...countFlag('count', 'How many stamps to mint', 1, 1_000_000),
    defaultDescription: '1, or until the pool is full',
  },
  threads: { ...countFlag('threads', 'How many threads to use', 1, 256), defaultDescription: 'one a core' },
}
