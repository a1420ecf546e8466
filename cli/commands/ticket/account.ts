import { randomUUID } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { Fault, messageOf } from '../../../base/fault.ts'
import { parseObject } from '../../../base/http-client.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'
import type { AnswerOf } from '../../../node/api.ts'
import { Folder } from '../../../node/folder.ts'
import { fromResults, only } from '../../../tickets/answers.ts'
import { TicketClient } from '../../../tickets/client.ts'
import { canonical, isAccount } from '../../../tickets/ticket.ts'
import { type Api, adminApi } from '../../api.ts'

/** The account that a command draws on. */
export interface OpenAccount extends Pick<TicketClient, 'kits' | 'solve'> {
  balance(): Promise<AnswerOf<'GET /v1/tickets/balance'>>
}

/** The admin API of a node that serves tickets. */
export async function ticketApi(dir: string): Promise<Api> {
  const folder = new Folder(dir)
  if ((await folder.config()).tickets.server !== 'off') return adminApi(dir)
  const advice = 'Set it to "on" and restart the node'
  throw new Fault('usage', `${folder.configPath}: tickets.server: is "off". ${advice}.`)
}

/** The account in a file if one is named, and else that of the node's operator. */
export async function openAccount(flags: { dir?: string; account?: string }): Promise<OpenAccount> {
  const { dir, account } = flags
  if (account !== undefined) return remoteAccount(await readAccount(account))
  if (dir === undefined) throw new Fault('usage', 'Name a node with --dir, or an account with --account.')
  const api = await ticketApi(dir)
  return {
    balance: () => api.demand('GET /v1/tickets/balance'),
    kits: async (request) =>
      fromResults(await api.demand('POST /v1/tickets/kits', { body: { id: randomUUID(), ...request } })),
    solve: async (kit, answer) =>
      only(fromResults(await api.demand('POST /v1/tickets/solve', { body: { items: [{ kit, answer }] } }))),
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
  const fields = Object.entries(parseObject(text) ?? {})
  return Object.fromEntries(fields.map(([name, value]) => [name.toLowerCase(), value]))
}
