import type { Scheme } from '../scheme.ts'
import { pennySections } from './settings.ts'

/** In a test network the first ISP is the bank, and has sold each of them a deposit. */
const TRIAL = { deposit: 10_000, startingBalance: 10, freeDaily: 2 }

/** Postage that pays the recipient. */
export const pennyScheme: Scheme<typeof pennySections> = {
  sections: pennySections,
  start: async (runtime, isps) => (await import('./start.ts')).startPennies(runtime, isps),
  userRecords: async () => (await import('./user-records.ts')).pennyRecords,
  testnet: {
    settings(_, [bank], { pennies }) {
      if (!pennies || !bank) return { pennies: undefined }
      const { startingBalance: starting_balance, freeDaily: free_daily } = TRIAL
      return { pennies: { bank: bank.domain, bank_key: bank.key, starting_balance, free_daily } }
    },
    seed: async (isps, { pennies }) => pennies && (await import('./trial.ts')).openTrialBank(isps, TRIAL),
  },
}
