import { Fault } from '../bonds/fault.ts'
import { PROFILES } from '../bonds/network.ts'
import { formatEndpoint } from '../node/config/endpoint.ts'
import { formatRecord, recordName } from '../node/directory/record.ts'
import { Folder, newIspKey } from '../node/folder.ts'

export interface NewNode {
  readonly domain: string
  readonly key: string
  readonly config: string
  /** A line for the domain's zone file. */
  readonly record: string
  /** Lines for Postfix's main.cf. */
  readonly postfix: readonly string[]
}

export async function initialise(dir: string, domain: string, profileName: string): Promise<NewNode> {
  const profile = profileName.toLowerCase()
  if (!Object.hasOwn(PROFILES, profile)) {
    throw new Fault(
      'usage',
      `--profile takes one of ${Object.keys(PROFILES).join(', ')}, not "${profileName}".`,
    )
  }
  // A test node's stamps cost nothing, so it has no business with the outside world.
  const seclusion = profile === 'test' && { gossip: { listen: '127.0.0.1:8463' }, directory: { dns: false } }
  const folder = new Folder(dir)
  await folder.create({ domain, network: { profile }, ...seclusion }, newIspKey())
  const [{ gossip, milter }, { key }] = await Promise.all([folder.config(), folder.signer()])
  return {
    domain,
    key,
    config: folder.configPath,
    record: `${recordName(domain)}. TXT "${formatRecord(key, `/dns/${domain}/tcp/${gossip.listen.port}`)}"`,
    postfix: [
      `smtpd_milters = inet:${formatEndpoint(milter.listen)}`,
      'non_smtpd_milters = $smtpd_milters',
      'milter_default_action = accept',
    ],
  }
}

export function nextSteps({ config, record, postfix }: NewNode): string {
  return [
    `Wrote ${config}, and the key beside it. Keep a copy of the key: every stamp is bound to it.`,
    '',
    '1. Publish this record. After a= goes the name by which other ISPs reach this host.',
    `   ${record}`,
    '',
    '2. Start the node with "poebond run". It mints its domain stamp first, and mail leaves unbonded until then.',
    '',
    "3. Add to Postfix's main.cf, with this milter before any other, and reload Postfix.",
    ...postfix.map((line) => `   ${line}`),
  ].join('\n')
}
