import type { Socket } from 'node:net'
import { SMTPServer, type SMTPServerAddress } from 'smtp-server'
import { SMTPConnection } from 'smtp-server/lib/smtp-connection.js'
import { type Path, parsePath } from './path.ts'

// smtp-server refuses addresses that Postfix takes, rewrites others, and decodes parameters. It also drops its
// replies to a client that has finished talking. No option stops that.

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
