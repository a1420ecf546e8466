import type { Reloaded } from '../../node/operations/reload.ts'
import { adminApi } from '../api.ts'
import { command } from '../command.ts'
import { dir, json } from '../flags.ts'
import { report } from '../output.ts'

function inWords({ applied, needRestart }: Reloaded): string {
  const done =
    applied.length > 0 ? `Applied: ${applied.join(', ')}.` : 'Reloaded. No setting in use has changed.'
  return needRestart.length > 0 ? `${done}\nThese need a restart: ${needRestart.join(', ')}.` : done
}

export default command({
  usage: 'reload',
  summary: 'Have the running node read its settings again, as SIGHUP does',
  flags: { dir, json },
  examples: [['reload --dir /var/lib/poebond', 'Exit 2, and no change, if the new settings are bad']],
  async run({ dir, json }) {
    return report(json, await adminApi(dir).demand('POST /v1/reload'), inWords)
  },
})
