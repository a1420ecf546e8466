import { stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { parseTcpEndpoint } from '../../../config/endpoint.ts'
import { doveconf, siteFolders } from '../dovecot-config.ts'
import { DOVECOT_INCLUDE, earlierChoices, planDovecot, setUpDovecot, siteConfig } from '../dovecot-setup.ts'
import { changeOf, type Edit, ownFile, readOwned, siteFile, withLastLineEnded } from './edits.ts'
import { daemonIn, run } from './processes.ts'
import type { Program } from './program.ts'
import type { NewSettings } from './toml.ts'

async function compiledFrom(script: string): Promise<Edit> {
  const path = script.replace(/sieve$/, 'svbin')
  const { bytes: before = null, ...found } = (await readOwned(path)) ?? {}
  return { mode: 0o644, uid: 0, gid: 0, ...found, path, before, after: before, kind: 'compiled' }
}

export function dovecotAt(conf: string): Program {
  return {
    name: 'Dovecot',
    conf,

    async plan({ folder, config: { recall }, wantsRecall, freePort }) {
      const [earlier] = (await siteConfig(conf)).leftOut
      const out = earlier ? dirname(earlier) : join(dirname(conf), 'poebond')
      const include = join(out, DOVECOT_INCLUDE)
      const config = await siteConfig(conf, out)
      const chosen = await earlierChoices([include, ...config.leftOut])
      const isNew = wantsRecall && !recall.dovecot_url
      const choices = {
        ...chosen,
        recallPort: chosen.recallPort ?? (isNew ? await freePort(config.text) : undefined),
      }
      const plan = await planDovecot(folder, config, out, choices)

      const edits: Edit[] = []
      const settings: NewSettings = {}
      if (plan.recall && isNew) {
        const { uid, gid } = await stat(folder.path)
        edits.push(...(await ownFile(plan.recall.keyFile, `${plan.recall.key}\n`, { mode: 0o600, uid, gid })))
        settings['recall.dovecot_url'] = plan.recall.url
        const junk = siteFolders(plan.site).flagged('Junk')
        if (junk[0] && !junk.includes(recall.junk_folder)) settings['recall.junk_folder'] = junk[0]
        const drivers = plan.site.settings
          .blocks('userdb')
          .map((userdb) => userdb.get('driver') || userdb.name)
        if (drivers.join() === 'passwd') settings['recall.dovecot_logins'] = 'local-part'
      }
      const files = Object.entries(plan.files).map(([name, file]) => ({ ...file, path: join(out, name) }))
      for (const { path, text, mode } of files) edits.push(...(await ownFile(path, text, { mode })))
      if (!config.leftOut.includes(include))
        edits.push(
          ...(await siteFile(
            await changeOf(conf, (text) => `${withLastLineEnded(text)}!include ${include}\n`),
          )),
        )
      if (edits.length === 0) return { edits, settings }

      const scripts = files.filter(({ path }) => path.endsWith('.sieve'))
      const listener = isNew && plan.recall && parseTcpEndpoint(new URL(plan.recall.url).host)
      return {
        edits: [...edits, ...(await Promise.all(scripts.map(({ path }) => compiledFrom(path))))],
        folders: [out, plan.site.stateFolder, plan.queue].map((path) => ({
          path,
          mode: 0o755,
          uid: 0,
          gid: 0,
        })),
        settings,
        listeners: listener ? [listener] : [],
        // It compiles the scripts, and gives the queue and the token to Dovecot's user.
        finish: async () => (await setUpDovecot(conf, folder.path, { ...choices, out })).notes,
      }
    },

    check: () => doveconf(conf, '-n'),

    async reload() {
      const base = (await doveconf(conf, '-h', 'base_dir')).trim()
      const isRunning = daemonIn(join(base, 'master.pid'), 'dovecot').length > 0
      if (isRunning) await run('doveadm', '-c', conf, 'reload')
      return isRunning
    },
  }
}
