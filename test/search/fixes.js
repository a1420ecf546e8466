// The rules that each closed a breach. To take one out, each of its edits replaces a text in a file. Random orders from
// `start` must then break `rule`.
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const EVIDENCE = 'node/bonds/evidence'
const MIGRATIONS = 'node/operations/migrations.ts'
const RESTORE = 'node/operations/backup/restore.ts'
const ROLLBACK = 'node/bonds/wallet/rollback.ts'
const SHARES = 'node/bonds/wallet/pool-shares.ts'

const RECEIVER = "a dishonest receiver, with last week's mail"
const ORIGIN = 'a dishonest origin, whose mail was wanted'

export const FIXES = {
  'restore-waits': {
    start: 'a new node',
    rule: 'no framing',
    edits: [[RESTORE, 'return suspendAfterRestore(', 'if (false) suspendAfterRestore(']],
  },
  'restore-gives-up-pool': {
    start: 'a node that has had a complaint',
    rule: 'no framing',
    edits: [[RESTORE, 'await giveUpPool(context)', '']],
  },
  'restore-keeps-late-pledges': {
    start: 'a new node',
    rule: 'no framing',
    edits: [[RESTORE, 'await keepLatePledges(context, reader)', '']],
  },
  'new-store-starts-generation': {
    start: 'a node that has had a complaint',
    rule: 'no framing',
    edits: [[MIGRATIONS, 'return adoptPool(context)', 'return']],
  },
  'upgrade-starts-generation': {
    start: 'an upgraded node, after a complaint',
    rule: 'no framing',
    edits: [[MIGRATIONS, 'await adoptPool(context)', '']],
  },
  'upgrade-gives-up-old-pool': {
    start: 'version 0.1.0, after a complaint',
    rule: 'no framing',
    edits: [[ROLLBACK, 'await hasOutlivedRollback(store)', 'false']],
  },
  'upgrade-gives-up-pool-in-doubt': {
    start: 'version 0.1.0, ten days after a restore',
    rule: 'no framing',
    edits: [[ROLLBACK, "isInDoubt && (generation === '' || !isUsedSince)", "isInDoubt && generation === ''"]],
  },
  'released-pledge-never-clashes': {
    start: ORIGIN,
    rule: 'cheats are convicted',
    // A released pledge is then spared only if it began no later than the hinted one.
    edits: [
      [`${EVIDENCE}/register.ts`, 'deliveries > 0 && !released', 'deliveries > 0'],
      [
        `${EVIDENCE}/register.ts`,
        '.map(({ pledge }) => decodeStored(pledgeShape, pledge))',
        '.map(({ pledge, released }) => ({ ...decodeStored(pledgeShape, pledge), released }))',
      ],
      [
        `${EVIDENCE}/sightings.ts`,
        '(hint) => clashes(',
        '(hint) => !(other.released && other.window.from <= hint.from) && clashes(',
      ],
    ],
  },
  'revocation-kept-for-pardon': {
    start: 'a node that has had a complaint',
    rule: 'revoked bonds fail',
    edits: [[`${EVIDENCE}/evidence.ts`, 'if (isBarred && ', 'if (isBarred || false && ']],
  },
  'exposure-is-limited': {
    start: RECEIVER,
    rule: 'losses are bounded',
    edits: [[SHARES, 'record.exposed + wanted <= limit / 2', 'this.atRisk + wanted <= limit']],
  },
  'late-loss-is-charged': {
    start: RECEIVER,
    rule: 'losers are cut off',
    edits: [[SHARES, 'loser ??= user', ';']],
  },
  'revocation-spares-earlier-pledge': {
    start: RECEIVER,
    rule: 'good mail passes',
    edits: [[`${EVIDENCE}/hearsay.ts`, ' && !cameFirst(pledge, note)', '']],
  },
  'early-toll-is-complaint': {
    start: RECEIVER,
    rule: 'losers are cut off',
    edits: [['node/bonds/wallet/wallet.ts', "? claimed : 'spam'", '? claimed : claimed']],
  },
}

/** The files that change when a fix is taken out, each with its new text. Throws if the source has moved on. */
export function without(name) {
  if (!FIXES[name]) throw new Error(`There is no fix "${name}". There are: ${Object.keys(FIXES).join(', ')}`)
  const files = new Map()
  for (const [file, text, replacement] of FIXES[name].edits) {
    const path = fileURLToPath(new URL(`../../${file}`, import.meta.url))
    const parts = (files.get(path) ?? readFileSync(path, 'utf8')).split(text)
    if (parts.length !== 2)
      throw new Error(`${file} must hold "${text}" once. Update "${name}" in test/search/fixes.js.`)
    files.set(path, parts.join(replacement))
  }
  return files
}
