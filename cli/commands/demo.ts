import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { command } from '../command.ts'
import { EXIT } from '../output.ts'
import { askedToStop } from '../signals.ts'

export default command({
  usage: 'demo',
  summary: "Watch four real nodes bond mail, lift a stranger's mail out of Junk and convict a rogue",
  flags: { once: { type: 'boolean', describe: 'Exit at the end, even on a terminal' } },
  examples: [
    ['demo', 'Tell the story, then leave the nodes and their console running'],
    ['demo --once', 'Exit 0 only if every step happened'],
  ],
  async run({ once }) {
    const stopping = askedToStop()
    const { startDemoIsps } = await import('./demo/isps.ts')
    const { invite, tellStory } = await import('./demo/story.ts')
    const { Controls, SPARE_ROGUES } = await import('./demo/controls.ts')
    const { startMailSite } = await import('./demo/mail-site.ts')
    const controls = once || !process.stdout.isTTY ? undefined : new Controls()
    const folder = await mkdtemp(join(tmpdir(), 'poebond-demo-'))
    const site = await startMailSite()
    try {
      const isps = await startDemoIsps(
        folder,
        site,
        controls && { absent: SPARE_ROGUES, addRoutes: controls.addRoutes },
      )
      try {
        if (!(await tellStory(isps, site, stopping))) return EXIT.no
        if (!controls) return EXIT.ok
        controls.open(isps)
        await invite(isps)
        await stopping
        return EXIT.ok
      } finally {
        await controls?.close()
        await Promise.all(Object.values(isps).map((isp) => isp.node.stop()))
      }
    } finally {
      await site.close()
      await rm(folder, { recursive: true, force: true })
    }
  },
})
