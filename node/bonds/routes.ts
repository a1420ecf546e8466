import { z } from 'zod'
import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import type { Senders } from '../config/senders.ts'
import { answer, type Server } from '../http/server.ts'
import type { Ledger } from './ledger.ts'

export function addWalletRoutes(server: Server, ledger: Ledger, senders: Senders): void {
  const querystring = z.object({ address: z.string() })
  server.get(
    '/v1/wallet',
    { schema: { summary: "A user's bonds", querystring } },
    async ({ query }, reply) => {
      const address = senders.readOwn(query.address)
      return answer(reply, address instanceof Refusal ? address : await ledger.wallet.balance(address))
    },
  )

  server.post('/v1/wallet/resume', { schema: { summary: 'Pledge again after an alarm' } }, async () => {
    const until = await ledger.resume()
    return { resumesAt: until === undefined ? null : isoTime(until) }
  })
}
