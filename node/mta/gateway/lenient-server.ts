import { SMTPServer, type SMTPServerAddress } from 'smtp-server'
import { SMTPConnection } from 'smtp-server/lib/smtp-connection.js'
import { type Path, parsePath } from './path.ts'

// smtp-server refuses addresses that Postfix takes, rewrites others, and decodes parameters. No option stops that.

class LenientConnection extends SMTPConnection {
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
    const connection = new LenientConnection(this, socket, options)
    this.connections.add(connection)
    connection.on('error', (error) => this.emit('error', error))
    connection.init()
  }
}

export function pathOf(given: SMTPServerAddress): Path {
  return given as SMTPServerAddress & Path
}
