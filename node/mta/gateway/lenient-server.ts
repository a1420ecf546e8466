import { isUtf8 } from 'node:buffer'
import type { Socket } from 'node:net'
import { SMTPServer, type SMTPServerAddress } from 'smtp-server'
import { SMTPConnection } from 'smtp-server/lib/smtp-connection.js'

// smtp-server refuses addresses that Postfix takes, rewrites others, and decodes parameters. It also drops its
// replies to a client that has finished talking. No option stops that.

/** What MAIL or RCPT said. */
export interface Path {
  readonly address: string
  readonly parameters: readonly string[]
}

/** Postfix's `line_length_limit`. */
const MAX_COMMAND = 2048
/** A quoted string, an escaped character, a domain literal, or any other character. */
const TOKEN = /"(?:[^"\\]|\\.)*"|\\.|\[[\w.:-]*\]|./gsu
const SOURCE_ROUTE = /^(?:@(?:\[[^\]]*\]|[^:"[])*:)+/

/**
 * Reads what follows `MAIL FROM:` or `RCPT TO:` as leniently as Postfix, and leaves it to the next hop to judge the address.
 * What surrounds the mailbox is dropped: a name, a comment, a source route (RFC 5321 appendix C). The rest is kept as it is.
 */
function parsePath(command: Buffer, verb: string): Path | undefined {
  if (command.length > MAX_COMMAND || !isUtf8(command)) return undefined
  const [, said, rest] = /^(\w+ +\w+) *: *(\P{Cc}+)$/u.exec(command.toString().replaceAll('\t', ' ')) ?? []
  if (!rest?.trim() || said?.toLowerCase().replace(/ +/, ' ') !== verb) return undefined
  const depth = { brackets: 0, comments: 0 }
  let [address, length, isComplete] = ['', 0, false]
  for (const [token] of rest.matchAll(TOKEN)) {
    if (token === ' ' && depth.brackets === 0) break
    length += token.length
    if (token === '(') depth.comments++
    else if (depth.comments > 0) depth.comments -= Number(token === ')')
    else if (token === '>' && depth.brackets > 0) [depth.brackets, isComplete] = [depth.brackets - 1, true]
    else if (isComplete && token === ' ') continue
    else if (isComplete || ['"', '\\', '>'].includes(token)) return undefined
    else if (token === '<') [depth.brackets, address] = [depth.brackets + 1, '']
    else address += token
  }
  if (depth.brackets > 0 || depth.comments > 0) return undefined
  return {
    address: address.replace(/^ +| +$/g, '').replace(SOURCE_ROUTE, ''),
    parameters: rest.slice(length).split(' ').filter(Boolean),
  }
}

const STILL_OPEN = {
  get(this: Socket): string {
    return this.writable ? 'open' : 'closed'
  },
}

class LenientConnection extends SMTPConnection {
  /** Exim shuts its side after the final dot and QUIT. Without its 250 it would send the message again. */
  override send(...reply: Parameters<SMTPConnection['send']>): void {
    if (this._socket.readyState === 'writeOnly') Object.defineProperty(this._socket, 'readyState', STILL_OPEN)
    super.send(...reply)
  }

  /** Our side is shut once all that the client said has been answered. */
  override _createParser(): ReturnType<SMTPConnection['_createParser']> {
    return super._createParser().on('finish', () => this.close())
  }

  override _parseAddressCommand(verb: string, command: Buffer | string): (SMTPServerAddress & Path) | false {
    const path = parsePath(Buffer.from(command), verb)
    // The library still checks the parameters.
    const parsed = path && super._parseAddressCommand(verb, `${verb}:<> ${path.parameters.join(' ')}`)
    return parsed ? { ...parsed, ...path } : false
  }
}

/** An SMTP server whose `onMailFrom` and `onRcptTo` are given a `Path`. */
export class LenientServer extends SMTPServer {
  override connect(...[socket, options]: Parameters<SMTPServer['connect']>): void {
    socket.allowHalfOpen = true
    const connection = new LenientConnection(this, socket, options)
    this.connections.add(connection)
    connection.on('error', (error) => this.emit('error', error))
    connection.init()
  }
}

export function pathOf(given: SMTPServerAddress): Path {
  return given as SMTPServerAddress & Path
}
