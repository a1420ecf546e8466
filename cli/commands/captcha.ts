import { existsSync } from 'node:fs'
import { appendFile, open, rm, writeFile } from 'node:fs/promises'
import { Fault, messageOf } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import type { CaptchaAnswers } from '../../node/captchas/routes.ts'
import type { StockLevel } from '../../node/captchas/stock.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, type ExitCode, note, print, report } from '../output.ts'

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
      const answer = await api.call<CaptchaAnswers['import']>('v1/captchas/import', { stream })
      if (answer instanceof Refusal) return refuse(json, answer, `${file} was not imported: `)
      const { imported, expires, stock } = answer
      report(json, answer, () => `${imported} imported, good until ${expires}; ${stock.left} in stock`)
      return EXIT.ok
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
      const answer = await api.call<CaptchaAnswers['next']>('v1/captchas/next', { method: 'POST' })
      if (answer instanceof Refusal) return refuse(json, answer)
      const { picture, ...challenge } = answer
      await writeFile(out, picture, 'base64').catch(cannot('write', out))
      isPlaceholder = false
      report(json, challenge, ({ id }) => id)
      warnIfLow(challenge.stock)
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
    const guess = { id, answer: answer.join(' '), for: owner }
    const bond = await adminApi(dir).call<CaptchaAnswers['solve']>('v1/captchas/solve', {
      json: guess,
    })
    if (bond instanceof Refusal) {
      if (['malformed', 'not-our-sender'].includes(bond.reason))
        throw new Fault('usage', `--for: ${bond.detail}.`)
      return refuse(json, bond)
    }
    report(json, bond, () => `${bond.owner} has a new bond, good until ${bond.expires}`)
    return EXIT.ok
  },
})

const authorities = command({
  usage: 'authorities',
  summary: "Show each authority's stock, revocations and convictions",
  flags: { dir, json },
  examples: [['captcha authorities --dir net/a.test', 'Counts only the CAPTCHAs that this node has seen']],
  async run({ dir, json }) {
    const answer = await adminApi(dir).demand<CaptchaAnswers['authorities']>('v1/captchas/authorities')
    const rows = answer.authorities.map(({ key, trusted, stock, bonds, revoked, convicted }) =>
      [key, trusted ? 'yes' : 'no', stock, bonds, revoked, convicted.length].map(String),
    )
    report(json, answer, () =>
      rows.length > 0
        ? columns([['authority', 'trusted', 'in stock', 'bonds seen', 'revoked', 'ISPs convicted'], ...rows])
        : 'This node trusts no authority. Add their keys to captchas.authorities.',
    )
    return EXIT.ok
  },
})

function refuse(asJson: boolean | undefined, { reason, detail }: Refusal, preface = ''): ExitCode {
  if (asJson) print(JSON.stringify({ reason, detail }))
  note(`poebond: ${preface}${detail}.`)
  return EXIT.no
}

function warnIfLow({ left, low }: StockLevel): void {
  if (low) note(`The stock of CAPTCHAs is low: ${left} left. Add a batch with "poebond captcha import".`)
}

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
