import { readFile } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'
import { Fault, messageOf } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import type { VerifiedConviction } from '../../node/operations/conviction-file.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json } from '../flags.ts'
import { columns, EXIT, report } from '../output.ts'

const exportOne = command({
  usage: 'export <isp>',
  summary: 'Print the evidence against an ISP, which anyone can verify',
  positionals: { isp: { type: 'string', demandOption: true, describe: 'Its key, or its domain' } },
  flags: { dir, json },
  examples: [['conviction export rogue.test --dir net/a.test > rogue.json', 'It names no mailbox']],
  async run({ isp, dir, json }) {
    const answer = await adminApi(dir).call('GET /v1/conviction', { query: { isp } })
    return report(json, answer, (file) => JSON.stringify(file, null, 2))
  },
})

const verify = command({
  usage: 'verify [file]',
  summary: 'Check an exported conviction, with no node and no network',
  positionals: { file: { type: 'string', describe: 'Without it, standard input is read' } },
  flags: { json },
  examples: [['conviction verify rogue.json', 'Exit 0 if it proves a double pledge, and 1 if not']],
  async run({ file, json }) {
    const { verifyConviction } = await import('../../node/operations/conviction-file.ts')
    const proof = await verifyConviction(await read(file))
    if (proof instanceof Refusal) {
      report(json, { valid: false, ...proof }, () => `This proves nothing: ${proof.detail}.`)
      return EXIT.no
    }
    return report(json, { valid: true, ...proof }, inWords)
  },
})

async function read(file: string | undefined): Promise<Uint8Array> {
  if (!file && process.stdin.isTTY) throw new Fault('usage', 'Name the file, or give it on standard input.')
  return (file ? readFile(file) : buffer(process.stdin)).catch((error) => {
    throw new Fault('usage', `cannot read ${file ?? 'standard input'}: ${messageOf(error)}`, error)
  })
}

function inWords(proof: VerifiedConviction): string {
  const { network, key, domain, stampBits, bond, pledges, surrendered } = proof
  const rows = pledges.flatMap(({ id, receiver, from, until }) => [
    ['pledge', id],
    ['  to', receiver],
    ['  for', `${from} to ${until}`],
  ])
  return [
    `Proved: on the network "${network}", this key pledged ${surrendered ? `a bond that it had surrendered at ${surrendered}` : 'one bond twice at once'}.`,
    columns([['key', key], ['bond', bond], ...rows]),
    `Its ${stampBits}-bit domain stamp names ${domain}. Anyone can put any name in a stamp, so compare the key with the TXT record of _poebond.${domain}.`,
  ].join('\n')
}

export default group('conviction', 'Export the proof of a double pledge, and verify one', [exportOne, verify])
