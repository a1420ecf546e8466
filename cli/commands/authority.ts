import { existsSync } from 'node:fs'
import type { AuthorityFolder } from '../../authority/folder.ts'
import { Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { systemClock } from '../../base/time.ts'
import { readNumber } from '../../base/typed-number.ts'
import { readDomain } from '../../node/config/typed-address.ts'
import { command, group } from '../command.ts'
import { countFlag, json, textFlag } from '../flags.ts'
import { EXIT, note, report } from '../output.ts'
import { askedToStop } from '../signals.ts'

/** POEBOND_DIR does not stand in for this: it names a node, which must never hold an authority's key. */
const dir = { ...textFlag('dir', "The authority's folder"), demandOption: true } as const

const init = command({
  usage: 'init',
  summary: "Make an authority's key, and print its public half",
  flags: { dir, json },
  examples: [['authority init --dir authority', 'Nodes that trust it list the key in captchas.authorities']],
  async run({ dir, json }) {
    const { AuthorityFolder } = await import('../../authority/folder.ts')
    const { key } = (await AuthorityFolder.create(dir)).authority
    report(json, { key }, () => key)
    if (!json) note('Each node that is to trust this authority adds that key to captchas.authorities.')
    return EXIT.ok
  },
})

const showKey = command({
  usage: 'key',
  summary: "Print the authority's public key",
  flags: { dir, json },
  examples: [['authority key --dir authority', 'The key to put in captchas.authorities']],
  async run({ dir, json }) {
    const { key } = (await openFolder(dir)).authority
    return report(json, { key }, () => key)
  },
})

const issue = command({
  usage: 'issue <domain>',
  summary: 'Write a batch of unsolved CAPTCHAs for one ISP',
  positionals: { domain: { type: 'string', demandOption: true, describe: "The ISP's domain" } },
  flags: {
    key: { ...textFlag('key', 'The ISP\'s key, as "poebond status" shows it'), demandOption: true },
    count: { ...countFlag('count', 'How many', 1, 1_000_000), default: 1000 },
    network: { ...textFlag('network', "The name of the ISP's network"), default: 'hashcash' },
    out: { ...textFlag('out', 'The file to write'), demandOption: true },
    dir,
    json,
  },
  examples: [
    ['authority issue example.com --key KEY --count 10000 --out june.captchas --dir authority', 'One batch'],
  ],
  async run({ count, out, dir, json, ...typed }) {
    const [{ publish }, { networkOf }, { withProgress }] = await Promise.all([
      import('../../authority/folder.ts'),
      import('../../bonds/network.ts'),
      import('../progress.ts'),
    ])
    const domain = readDomain(typed.domain)
    if (domain instanceof Refusal) throw new Fault('usage', `${domain.detail}.`)
    const key = await setting('publicKey', '--key', typed.key)
    const network = networkOf('hashcash', { name: await setting('networkName', '--network', typed.network) })
    const taken = new Fault('usage', `${out} exists already, and is never overwritten.`)
    if (existsSync(out)) throw taken

    const folder = await openFolder(dir)
    const [order, now] = [{ network, domain, key, count }, systemClock()]
    const serial = await folder.reserve(order, now)
    const stopping = new AbortController()
    void askedToStop().then(() => stopping.abort(new Fault('usage', 'interrupted, so no batch was written.')))
    const write = (progress: (done: number) => void): Promise<boolean> => {
      const batch = folder.authority.batch(order, serial, now, (done) => {
        stopping.signal.throwIfAborted()
        progress(done)
      })
      return publish(out, batch, 0o644)
    }
    const written = await withProgress('{bar} {value}/{total} CAPTCHAs, {eta_formatted} left', write, count)
    if (!written) throw taken
    const result = { file: out, authority: folder.authority.key, domain, serial, count }
    return report(json, result, () => `${out}: serials ${serial} to ${serial + count - 1}, for ${domain}`)
  },
})

const answer = command({
  usage: 'answer <serial>',
  summary: "Work out a CAPTCHA's answer from the authority's private key",
  positionals: { serial: { type: 'string', demandOption: true, describe: 'From "captcha next --json"' } },
  flags: {
    unrecorded: { type: 'boolean', describe: 'Answer even if no batch on record has the serial' },
    dir,
    json,
  },
  examples: [['authority answer 1797832800000000 --dir net/authority', 'For a test, or a disputed picture']],
  async run({ serial: typed, unrecorded, dir, json }) {
    const serial = readNumber(typed, { min: 0, max: Number.MAX_SAFE_INTEGER, isWhole: true })
    if (serial instanceof Refusal)
      throw new Fault('usage', `"${typed}" is not a serial. "captcha next --json" shows it beside the id.`)
    const folder = await openFolder(dir)
    if (!unrecorded && !(await folder.hasIssued(serial))) {
      const advice = 'Check it and --dir. If the records of its batch were lost, add --unrecorded'
      throw new Fault('usage', `This authority has not issued the serial ${serial}. ${advice}.`)
    }
    const answer = folder.authority.answer(serial)
    return report(json, { answer }, () => answer)
  },
})

async function openFolder(dir: string): Promise<AuthorityFolder> {
  const { AuthorityFolder } = await import('../../authority/folder.ts')
  return AuthorityFolder.open(dir, decodeSavedText)
}

/** Reads a flag as the config file reads the same kind of value. */
async function setting(kind: 'publicKey' | 'networkName', flag: string, typed: string): Promise<string> {
  const { data, error } = (await import('../../node/config/values.ts'))[kind].safeParse(typed)
  if (error) throw new Fault('usage', `${flag} ${error.issues[0]?.message}.`)
  return data
}

export default group('authority', 'Issue CAPTCHAs to ISPs', [init, issue, showKey, answer])
