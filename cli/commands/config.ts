import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { EXIT, note, print } from '../output.ts'

const check = command({
  usage: 'check',
  summary: 'Report every error in poebond.toml',
  flags: { dir, json },
  examples: [['config check --dir /var/lib/poebond', 'Check an edit before reloading the node']],
  async run({ dir, json }) {
    const { Folder } = await import('../../node/folder.ts')
    const { checkWholeConfig } = await import('../../node/operations/config-check.ts')
    const { configWarnings } = await import('../../node/settings.ts')
    const folder = new Folder(dir)
    const config = await checkWholeConfig(folder)
    const errors = Array.isArray(config) ? config : []
    for (const { setting, problem } of errors) note(`${folder.configPath}: ${setting}: ${problem}`)
    const warnings = Array.isArray(config)
      ? []
      : [...(await folder.notices()), ...(await folder.mapWarnings(config)), ...configWarnings(config)]
    for (const { setting, problem } of warnings)
      note(`${folder.configPath}: warning: ${setting}: ${problem}.`)
    if (json) print(JSON.stringify({ valid: errors.length === 0, errors, warnings }))
    else if (errors.length === 0) print(`${folder.configPath} is valid.`)
    return errors.length === 0 ? EXIT.ok : EXIT.fault
  },
})

export default group('config', "Check a node's settings", [check])
