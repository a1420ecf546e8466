import { execFile } from 'node:child_process'
import { format } from 'node:util'
import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { freezePrototypes } from '../../base/prototypes.ts'
import { command } from '../command.ts'
import { dir } from '../flags.ts'
import { divertConsole, EXIT, print } from '../output.ts'
import { askedToStop } from '../signals.ts'

async function start(dir: string) {
  // Code that has run before this stays slower after it.
  freezePrototypes()
  const { startNode, startTicketsAlone } = await import('../../node/start.ts')
  const { Folder } = await import('../../node/folder.ts')
  const { tickets } = await new Folder(dir).config()
  return (tickets.server === 'alone' ? startTicketsAlone : startNode)(dir, { onUpgrade })
}

/** systemd keeps waiting for as long as it is told of progress. The log has the same news, so a failure here is ignored. */
function onUpgrade(progress: string): void {
  if (process.env.NOTIFY_SOCKET)
    execFile('systemd-notify', ['EXTEND_TIMEOUT_USEC=300000000', `STATUS=${progress}`], () => {})
}

/** Node cannot write to systemd's kind of socket. */
function tellSystemd(log: Log, ...news: string[]): void {
  execFile('systemd-notify', news, (error) => {
    if (error) log.error({ news, error: messageOf(error) }, 'systemd was not told how the node is')
  })
}

/** systemd holds back the mail server until the node is ready, and restarts a node that stops feeding its watchdog. */
function reportToSystemd(log: Log, trouble: () => string | undefined): void {
  const { NOTIFY_SOCKET: socket, WATCHDOG_USEC: microseconds } = process.env
  if (!socket) return
  tellSystemd(log, '--ready', 'STATUS=')
  if (!(Number(microseconds) > 0)) return
  const feed = (): void => {
    const why = trouble()
    if (why) log.error({ why }, "systemd's watchdog is not fed, so that it restarts the node")
    tellSystemd(log, ...(why ? [`STATUS=${why.replace(/\s+/g, ' ')}`] : ['WATCHDOG=1', 'STATUS=']))
  }
  setInterval(feed, Number(microseconds) / 4000).unref()
}

export default command({
  usage: 'run',
  summary: 'Run a node until SIGTERM or Ctrl-C. SIGHUP reloads its settings',
  flags: { dir },
  examples: [['run --dir /var/lib/poebond', 'Serve, with the log on standard error as JSON lines']],
  async run({ dir }) {
    const stopping = askedToStop()
    const starting = start(dir)
    process.on('SIGHUP', () =>
      starting.then(
        (node) => node.reload(),
        () => {},
      ),
    )
    const node = await starting
    const { log } = node.context
    divertConsole((...said) => log.debug({ text: format(...said) }, 'a library wrote to the console'))
    try {
      const { domain, key, listeners } = await node.status()
      log.info({ key, listeners }, 'started')
      const addresses =
        'milter' in listeners
          ? `milter on ${listeners.milter}, gossip on ${listeners.gossip}`
          : `tickets on ${listeners.public}`
      print(`${domain} is ready: ${addresses}`)
      reportToSystemd(log, () => ('trouble' in node ? node.trouble() : undefined))
      await stopping
    } finally {
      await node.stop()
    }
    log.info({}, 'stopped')
    return EXIT.ok
  },
})
