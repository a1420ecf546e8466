import { Fault } from '../../../../base/fault.ts'
import { formatEndpoint, type TcpEndpoint } from '../../../config/endpoint.ts'
import type { Folder } from '../../../folder.ts'
import type { Config } from '../../../settings.ts'
import { listenersOf, tryListening } from '../../listeners.ts'
import type { Edit, Ownership } from './edits.ts'
import type { NewSettings } from './toml.ts'

export interface NewFolder extends Ownership {
  readonly path: string
}

/** What joins one program to the node. */
export interface Part {
  readonly edits: readonly Edit[]
  readonly folders?: readonly NewFolder[]
  /** For poebond.toml. */
  readonly settings?: NewSettings
  readonly notes?: readonly string[]
  /** What is left to do once the edits are written. Resolves to further notes. */
  finish?(): Promise<readonly string[]>
  /** Those that must answer once it is reloaded. */
  readonly listeners?: readonly TcpEndpoint[]
}

/** What a program is to be joined to. */
export interface Joining {
  readonly folder: Folder
  readonly config: Config
  /** The listeners as they will be. Those in `config` are as they are now. */
  readonly milter: Config['milter']
  /** Our name in Authentication-Results. */
  readonly host: string
  readonly wantsRecall: boolean
  /** A free port on loopback that is not in this text. Each call gives another. */
  freePort(taken?: string): Promise<number>
}

/** A program of the site, with its configuration in one place. */
export interface Program {
  readonly name: string
  readonly conf: string
  plan(joining: Joining): Promise<Part>
  /** Runs the program's own checker, and throws what that says of a bad configuration. */
  check(): Promise<unknown>
  /** Resolves to false if it was not found running. */
  reload(): Promise<boolean>
}

/** The texts of the files as they will be after an undo, by path. */
export type Reverted = Map<string, string | null>

export interface MailServer extends Program {
  hostName(): Promise<string>
  /** The group that must be able to open the node's sockets, and their folder if it must be a certain one. */
  sockets(): Promise<{ gid: number; folder?: string }>
  /** Has the server take one message and deliver it to nobody. Resolves to its header as it was queued, if it was. */
  takeTestMessage(send: (command: readonly string[]) => Promise<string>): Promise<string | undefined>
  /** Takes the node out of lines that the operator has edited since. `now` and `next` are its listeners. */
  revertEdited?(files: Reverted, now: Config['milter'], next: Config['milter']): Promise<void>
}

export const loopback = (port: number): TcpEndpoint => ({ host: '127.0.0.1', port })

/** They follow the node's five usual ports. 10026 and 8080 are often another program's, which may be stopped just now. */
const [FIRST_PORT, LAST_PORT] = [8465, 8999]

export function freePorts(config: Config): Joining['freePort'] {
  const ours = JSON.stringify([listenersOf(config), config.spool.deliver_to, config.recall.dovecot_url])
  let port = FIRST_PORT - 1
  return async (taken = '') => {
    while (++port <= LAST_PORT)
      if (!new RegExp(`\\b${port}\\b`).test(`${ours} ${taken}`) && !(await tryListening(loopback(port))))
        return port
    throw new Fault('usage', `no port from ${FIRST_PORT} to ${LAST_PORT} is free on 127.0.0.1.`)
  }
}

const NO_SPOOL =
  'The mail server has no plain SMTP listener on 127.0.0.1, so the spool stays off. Give it one, and run this again.'

/** For a mail server that takes the spool's mail back at a listener that it has already. */
export async function withSpoolAt(
  findListener: () => Promise<TcpEndpoint | undefined>,
  { spool }: Config,
  part: Part & Required<Pick<Part, 'notes'>>,
): Promise<Part> {
  if (spool.deliver_to) return part
  const listener = await findListener()
  if (!listener) return { ...part, notes: [...part.notes, NO_SPOOL] }
  return { ...part, settings: { 'spool.deliver_to': formatEndpoint(listener) }, listeners: [listener] }
}
