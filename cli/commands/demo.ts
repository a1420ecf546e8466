import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { command, EXIT } from '../command.ts'
import { askedToStop } from '../signals.ts'

export default command({
  usage: 'demo',
  summary: 'Watch four real nodes bond mail and convict a rogue',
  flags: { once: { type: 'boolean', describe: 'Exit at the end, even on a terminal' } },
  examples: [
    ['demo', 'Tell the story, then leave the nodes running for you to try'],
    ['demo --once', 'Exit 0 only if every step happened'],
  ],
  async run({ once }) {
    const stopping = askedToStop()
    const { startCast } = await import('../demo/cast.ts')
    const { invite, tellStory } = await import('../demo/story.ts')
    const folder = await mkdtemp(join(tmpdir(), 'poebond-demo-'))
    try {
      const cast = await startCast(folder)
      try {
        if (!(await tellStory(cast, stopping))) return EXIT.no
        if (once || !process.stdout.isTTY) return EXIT.ok
        invite(cast)
        await stopping
        return EXIT.ok
      } finally {
        await Promise.all(Object.values(cast).map((isp) => isp.node.stop()))
      }
    } finally {
      await rm(folder, { recursive: true, force: true })
    }
  },
})
