import { command, EXIT } from '../command.ts'
import { dir } from '../flags.ts'
import { print } from '../output.ts'
import { askedToStop } from '../signals.ts'

export default command({
  usage: 'run',
  summary: 'Run a node until SIGTERM or Ctrl-C',
  flags: { dir },
  examples: [['run --dir /var/lib/poebond', 'Serve, with the log on standard error as JSON lines']],
  async run({ dir }) {
    const stopping = askedToStop()
    const { startNode, startTicketsAlone } = await import('../../node/start.ts')
    const { Folder } = await import('../../node/folder.ts')
    const { tickets } = await new Folder(dir).config()
    const node = await (tickets.server === 'alone' ? startTicketsAlone : startNode)(dir)
    try {
      const { domain, key, listeners } = await node.status()
      node.context.log.info({ key, listeners }, 'started')
      const addresses =
        'milter' in listeners
          ? `milter on ${listeners.milter}, gossip on ${listeners.gossip}`
          : `tickets on ${listeners.public}`
      print(`${domain} is ready: ${addresses}`)
      await stopping
    } finally {
      await node.stop()
    }
    node.context.log.info({}, 'stopped')
    return EXIT.ok
  },
})
