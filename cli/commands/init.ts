import { Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { readDomain } from '../../node/config/typed-address.ts'
import { command } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { report } from '../output.ts'

export default command({
  usage: 'init <domain>',
  summary: "Make a new node's config and key",
  positionals: { domain: { type: 'string', demandOption: true, describe: "The ISP's own domain" } },
  flags: {
    dir,
    profile: { ...textFlag('profile', 'The network to join: hashcash, argon2 or test'), default: 'hashcash' },
    'base-port': countFlag('base-port', 'The first of five ports in a row, in place of 8460', 1, 65_531),
    json,
  },
  examples: [['init example.com --dir /var/lib/poebond', 'Write the files and print the next steps']],
  async run(args) {
    const domain = readDomain(args.domain)
    if (domain instanceof Refusal) throw new Fault('usage', `${domain.detail}. Give one such as example.com.`)
    const { initialise, nextSteps } = await import('./init/first-steps.ts')
    return report(args.json, await initialise(args.dir, domain, args.profile, args.basePort), nextSteps)
  },
})
