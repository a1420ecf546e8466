import { existsSync } from 'node:fs'
import { appendFile, open, rm, writeFile } from 'node:fs/promises'
import { Fault, messageOf } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, note, refuse, report } from '../output.ts'

const importBatch = command({
  usage: 'import <file>',
  summary: "Add an authority's batch to the node's stock",
  positionals: {
    file: { type: 'string', demandOption: true, describe: 'A batch from "poebond authority issue"' },
  },
  flags: { dir, json },
  examples: [['captcha import june.captchas --dir net/a.test', 'Take in all of it, or none']],
  async run({ file, dir, json }) {
    const api = adminApi(dir)
    const batch = await open(file).catch(cannot('read', file))
    try {
      if ((await batch.stat()).isDirectory()) throw new Fault('usage', `${file} is a folder, not a batch.`)
      const stream = batch.createReadStream({ autoClose: false })
      const answer = await api.call('POST /v1/captchas/import', { stream })
      if (answer instanceof Refusal) {
        const { reason, detail } = answer
        return refuse(json, json ? answer : new Refusal(reason, `${file} was not imported: ${detail}`), [])
      }
      const { imported, expires, stock } = answer
      return report(json, answer, () => `${imported} imported, good until ${expires}; ${stock.left} in stock`)
    } finally {
      await batch.close()
    }
  },
})

const next = command({
  usage: 'next',
  summary: 'Take a CAPTCHA from the stock, and print its id',
  flags: { out: { ...textFlag('out', 'The PNG file to write'), demandOption: true }, dir, json },
  examples: [['captcha next --out captcha.png --dir net/a.test', 'Each CAPTCHA is handed out once']],
  async run({ out, dir, json }) {
    const api = adminApi(dir)
    let isPlaceholder = !existsSync(out)
    // A CAPTCHA is never handed out again, so first be sure that its picture has somewhere to go.
    await appendFile(out, '').catch(cannot('write', out))
    try {
      const answer = await api.call('POST /v1/captchas/next')
      if (answer instanceof Refusal) return refuse(json, answer)
      const { picture, ...challenge } = answer
      await writeFile(out, picture, 'base64').catch(cannot('write', out))
      isPlaceholder = false
      report(json, challenge, ({ id }) => id)
      const { left, low } = challenge.stock
      if (low) note(`The stock of CAPTCHAs is low: ${left} left. Add a batch with "poebond captcha import".`)
      return EXIT.ok
    } finally {
      if (isPlaceholder) await rm(out, { force: true })
    }
  },
})

const solve = command({
  usage: 'solve <id> <answer..>',
  summary: "Turn a right answer into a bond in a user's wallet",
  positionals: {
    id: { type: 'string', demandOption: true, describe: 'As "captcha next" printed it' },
    answer: {
      type: 'string',
      array: true,
      demandOption: true,
      describe: 'What the picture shows. Letter case and spaces do not count',
    },
  },
  flags: { for: { ...textFlag('for', "The user's mail address"), demandOption: true }, dir, json },
  examples: [['captcha solve ID K7WD 3MXA --for alice@a.test --dir net/a.test', 'Exit 1 for a wrong answer']],
  async run({ id, answer, for: owner, dir, json }) {
    const body = { id, answer: answer.join(' '), for: owner }
    const bond = await adminApi(dir).call('POST /v1/captchas/solve', { body })
    if (bond instanceof Refusal && ['malformed', 'not-our-sender'].includes(bond.reason))
      throw new Fault('usage', `--for: ${bond.detail}.`)
    return report(json, bond, ({ owner, expires }) => `${owner} has a new bond, good until ${expires}`)
  },
})

const authorities = command({
  usage: 'authorities',
  summary: "Show each authority's stock, revocations and convictions",
  flags: { dir, json },
  examples: [['captcha authorities --dir net/a.test', 'Counts only the CAPTCHAs that this node has seen']],
  async run({ dir, json }) {
    const answer = await adminApi(dir).demand('GET /v1/captchas/authorities')
    const rows = answer.authorities.map(({ key, trusted, stock, bonds, revoked, convicted }) =>
      [key, trusted ? 'yes' : 'no', stock, bonds, revoked, convicted.length].map(String),
    )
    return report(json, answer, () =>
      rows.length > 0
        ? columns([['authority', 'trusted', 'in stock', 'bonds seen', 'revoked', 'ISPs convicted'], ...rows])
        : 'This node trusts no authority. Add their keys to captchas.authorities.',
    )
  },
})

function cannot(verb: 'read' | 'write', path: string): (error: unknown) => never {
  return (error) => {
    throw new Fault('usage', `cannot ${verb} ${path}: ${messageOf(error)}`, error)
  }
}

export default group('captcha', 'Stock CAPTCHAs, and earn bonds by solving them', [
  next,
  solve,
  importBatch,
  authorities,
])
