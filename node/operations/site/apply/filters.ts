import { join } from 'node:path'
import { readContrib, realPath } from '../system.ts'
import { changeOf, ownFile, siteFile, withLastLineEnded } from './edits.ts'
import { daemonIn, hangUp, reloadUnits, run } from './processes.ts'
import type { Program } from './program.ts'

/** A file of contrib/, without its first comment, which tells how to install it by hand. */
async function rules(name: string, comment: string): Promise<string> {
  const text = await readContrib(name)
  const heading = `${comment} Written by "poebond setup". It scores the result that the node wrote. Set your own scores in another file.\n`
  return text.replace(/^.*\n.*\n/, heading)
}

/** `conf` is the folder of rspamd.conf and rspamd.local.lua. */
export function rspamdAt(conf: string, isUsual: boolean): Program {
  const rspamadm = (...words: string[]): Promise<string> =>
    run(
      'rspamadm',
      ...(isUsual ? [] : [`--var=CONFDIR=${conf}`, `--var=LOCAL_CONFDIR=${conf}`]),
      ...words,
      '-c',
      join(conf, 'rspamd.conf'),
    )
  return {
    name: 'Rspamd',
    conf,
    async plan({ host }) {
      const path = join(conf, 'poebond.lua')
      const loading = await changeOf(join(conf, 'rspamd.local.lua'), (text) =>
        /^(?!\s*--).*poebond\.lua/m.test(text)
          ? text
          : `${withLastLineEnded(text)}dofile(${JSON.stringify(path)})\n`,
      )
      const text = (await rules('rspamd/poebond.lua', '--')).replace('mx.example.com', host)
      return { edits: [...(await ownFile(path, text)), ...(await siteFile(loading))] }
    },
    check: () => rspamadm('configtest'),
    async reload() {
      if (isUsual && (await reloadUnits('rspamd'))) return true
      const pidFile = /^\s*pidfile = "(.*)";/m.exec(await rspamadm('configdump', 'options'))?.[1] ?? ''
      // Another Rspamd may not have set a pid file of its own.
      return (isUsual || !realPath(pidFile).startsWith('/run/rspamd/')) && hangUp(daemonIn(pidFile, 'rspamd'))
    },
  }
}

/** `conf` is the folder of the site's own rules. */
export function spamAssassinAt(conf: string, isUsual: boolean): Program {
  return {
    name: 'SpamAssassin',
    conf,
    async plan({ host }) {
      const text = await rules('spamassassin/poebond.cf', '#')
      const named = text.replaceAll('mx\\.example\\.com', host.replaceAll('.', '\\.'))
      return { edits: await ownFile(join(conf, 'poebond.cf'), named) }
    },
    // -x keeps it from making a folder of preferences in root's home.
    check: () => run('spamassassin', '--lint', '-x', `--siteconfigpath=${conf}`),
    async reload() {
      if (isUsual && (await reloadUnits('spamd', 'spamassassin', 'amavis', 'amavisd'))) return true
      // spamd hides its command line, so nothing shows which one reads another folder.
      return isUsual && hangUp(daemonIn('/run/spamd.pid', 'spamd'))
    },
  }
}
