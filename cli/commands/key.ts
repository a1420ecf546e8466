import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, report } from '../output.ts'

const change = () => import('./key/change.ts')
const force = {
  type: 'boolean',
  default: false,
  describe: 'Ask neither the node nor DNS whether it is safe',
} as const

const list = command({
  usage: 'list',
  summary: "Show the running node's keys, and what depends on each",
  flags: { dir, json },
  examples: [['key list --dir /var/lib/poebond', "See when a former key's last bond expires"]],
  async run({ dir, json }) {
    return report(json, { keys: await (await change()).listKeys(dir) }, ({ keys }) =>
      columns(
        keys.flatMap(({ key, role, convicted, domainStampExpires, bonds, lastBondExpires, openPledges }) => [
          [role, `${key}${convicted ? ' (convicted)' : ''}`],
          ['  domain stamp', domainStampExpires ? `good until ${domainStampExpires}` : 'none'],
          ['  bonds', lastBondExpires ? `${bonds}, the last until ${lastBondExpires}` : 'none'],
          ['  open pledges to it', String(openPledges)],
        ]),
      ),
    )
  },
})

const prepare = command({
  usage: 'new',
  summary: 'Make the next key, and print the steps to put it to use',
  flags: { dir, json },
  examples: [['key new --dir /var/lib/poebond', 'Run again, it prints the steps for the same key']],
  async run({ dir, json }) {
    return report(json, await (await change()).prepareKey(dir), ({ key, made, record, mint }) =>
      [
        `${made ? 'Made the next key' : 'There is a next key already'}: ${key}`,
        '1. Restart the node, and take a backup. The node mints the new key\'s domain stamp. To use a faster machine,\n   run this there and give the result to "poebond wallet add":',
        mint,
        '2. Only then publish this record beside the old one. Other ISPs may pledge to either key at once.',
        record,
        '3. When the stamp is minted and the old record\'s TTL has passed, run "poebond key switch".',
      ].join('\n\n'),
    )
  },
})

const switchOver = command({
  usage: 'switch',
  summary: 'Make the next key the current one, and keep the old one for its bonds',
  flags: { dir, force, json },
  examples: [['key switch --dir /var/lib/poebond', 'Refused until the key is published and has its stamp']],
  async run({ dir, force, json }) {
    const done = await (await change()).switchKey(dir, force)
    return report(json, done, ({ key, former }) =>
      [
        `Restart the node, and its key is ${key}.`,
        `Leave the old record in DNS while "poebond key list" shows bonds for ${former}.`,
      ].join('\n'),
    )
  },
})

const drop = command({
  usage: 'drop <key>',
  summary: 'Delete a former key that nothing needs, or the next one',
  positionals: { key: { type: 'string', demandOption: true, describe: 'As "key list" shows it' } },
  flags: { dir, force, json },
  examples: [['key drop KEY --dir /var/lib/poebond', 'Refused while it has bonds, mail or a DNS record']],
  async run({ key, dir, force, json }) {
    const done = await (await change()).dropKey(dir, key, force)
    return report(json, done, ({ key }) => `Deleted ${key}. The node holds it until it is restarted.`)
  },
})

export default group('key', "Change the ISP's key while the old one's bonds run out", [
  list,
  prepare,
  switchOver,
  drop,
])
