import { execFile } from 'node:child_process'
import { format } from 'node:util'
import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { command, EXIT } from '../command.ts'
import { dir } from '../flags.ts'
import { divertConsole, print } from '../output.ts'
import { askedToStop } from '../signals.ts'

async function start(dir: string) {
  const { startNode, startTicketsAlone } = await import('../../node/start.ts')
  const { Folder } = await import('../../node/folder.ts')
  const { tickets } = await new Folder(dir).config()
  return (tickets.server === 'alone' ? startTicketsAlone : startNode)(dir)
}

/** systemd holds back the mail server until it hears this. Node cannot write to its kind of socket. */
function tellSystemd(log: Log): void {
  if (!process.env.NOTIFY_SOCKET) return
  execFile('systemd-notify', ['--ready'], (error) => {
    if (error) log.error({ error: messageOf(error) }, 'systemd was not told that the node is ready')
  })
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
      tellSystemd(log)
      await stopping
    } finally {
      await node.stop()
    }
    log.info({}, 'stopped')
    return EXIT.ok
  },
})
