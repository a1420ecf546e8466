import { randomUUID } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { Fault, messageOf } from '../../../base/fault.ts'
import type { Refusal } from '../../../base/refusal.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'
import { Folder } from '../../../node/folder.ts'
import type { AccountBalance } from '../../../node/schemes/tickets/routes/admin.ts'
import { fromResults, type Results } from '../../../tickets/answers.ts'
import { TicketClient } from '../../../tickets/client.ts'
import type { KitSource } from '../../../tickets/obtain.ts'
import { canonical, type HeldTicket, isAccount } from '../../../tickets/ticket.ts'
import { type Api, adminApi } from '../../api.ts'

/** The account that a command draws on. */
export interface OpenAccount extends KitSource {
  balance(): Promise<AccountBalance>
}

/** The admin API of a node that serves tickets. */
export async function ticketApi(dir: string): Promise<Api> {
  const folder = new Folder(dir)
  if ((await folder.config()).tickets.server !== 'off') return adminApi(dir)
  throw new Fault(
    'usage',
    `${folder.configPath}: tickets.server: is "off". Set it to "on" and restart the node.`,
  )
}

export async function callBatch<T extends object>(
  api: Api,
  operation: string,
  json: object,
): Promise<(T | Refusal)[]> {
  return fromResults(await api.demand<Results<T>>(`v1/tickets/${operation}`, { json }), 0)
}

/** The account in a file if one is named, and else that of the node's operator. */
export async function openAccount(flags: { dir?: string; account?: string }): Promise<OpenAccount> {
  const { dir, account } = flags
  if (account !== undefined) return remoteAccount(await readAccount(account))
  if (dir === undefined) throw new Fault('usage', 'Name a node with --dir, or an account with --account.')
  const api = await ticketApi(dir)
  return {
    balance: () => api.demand('v1/tickets/balance'),
    kits: (request) => callBatch(api, 'kits', { id: randomUUID(), ...request }),
    async solve(kit, answer) {
      const [outcome] = await callBatch<HeldTicket>(api, 'solve', { items: [{ kit, answer }] })
      return outcome as HeldTicket | Refusal
    },
  }
}

function remoteAccount(client: TicketClient): OpenAccount {
  return {
    balance: async () => ({ account: client.account.id, balance: await client.balance() }),
    kits: (request) => client.kits(request),
    solve: (kit, answer) => client.solve(kit, answer),
  }
}

async function readAccount(path: string): Promise<TicketClient> {
  const saved = await readFile(path).catch((error) => {
    throw new Fault('usage', `cannot read ${path}: ${messageOf(error)}`, error)
  })
  const { server, id, key } = parseFields(decodeSavedText(saved))
  const account = { id: canonical(String(id)), key: canonical(String(key)) }
  if (typeof server === 'string' && Object.values(account).every(isAccount))
    return new TicketClient(server, account)
  const expected = 'JSON with "server", and "id" and "key" of 32 hexadecimal digits'
  throw new Fault('usage', `${path} is not an account from "poebond ticket open", which is ${expected}.`)
}

function parseFields(text: string): Record<string, unknown> {
  try {
    return Object.fromEntries(
      Object.entries(JSON.parse(text)).map(([name, value]) => [name.toLowerCase(), value]),
    )
  } catch {
    return {}
  }
}
