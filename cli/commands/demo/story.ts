import { buffer } from 'node:stream/consumers'
import PostalMime from 'postal-mime'
import { messageOf } from '../../../base/fault.ts'
import { must, Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { BOND_FIELD, parseBondHeader } from '../../../bonds/bond.ts'
import type { Pledge } from '../../../bonds/pledge.ts'
import { statementId } from '../../../bonds/statement.ts'
import { mint } from '../../../minting/mint.ts'
import type { Message } from '../../../node/message/message.ts'
import { publicApi } from '../../api.ts'
import { deposit } from '../../deposits.ts'
import { fetchOrder } from '../../mint-for-node.ts'
import { note, print } from '../../output.ts'
import {
  answerTo,
  balanceOf,
  cheat,
  type DemoIsp,
  type DemoIsps,
  giveFeedback,
  mintBond,
  until,
  write,
} from './isps.ts'
import { JUNK_FROM, type MailSite, STRANGER } from './mail-site.ts'

/** Prints each step once the nodes show that it happened. Resolves to whether all of them did. */
export async function tellStory(isps: DemoIsps, site: MailSite, stopping: Promise<void>): Promise<boolean> {
  const chapters = [meet, bondAndRelease, revoke, solveCaptcha, askInDoubt, convict]
  try {
    for (const chapter of chapters) {
      if (await Promise.race([chapter(isps, site), stopping.then(() => 'stopped')])) return false
    }
    return true
  } catch (error) {
    note(`The demo went wrong: ${messageOf(error)}`)
    return false
  }
}

async function meet(isps: DemoIsps): Promise<void> {
  const all = Object.values(isps)
  heading('Four ISPs find each other')
  for (const { node, domain } of all) {
    await until(`${domain} has all its peers`, async () => node.gossip.peers().length === all.length - 1)
    const { key, listeners, peers } = await node.status()
    say(`${domain.padEnd(10)}  key ${short(key)}  gossip on ${listeners.gossip}  ${peers} peers`)
  }
}

async function bondAndRelease({ a, b }: DemoIsps): Promise<void> {
  heading('Work buys a bond, and a message puts it at risk')
  say(`${a.user} mints ${await mintBond(a)}`)
  const message = await write(a, b, 'Lunch?')
  const { bond, window } = pledgeIn(message)
  say(`She writes to ${b.user}, pledging bond ${short(bond)} until ${isoTime(window.until)}.`)
  say(await checked(b, message, 'pass'))
  say(await wallet(a, 'inUse'))

  heading('Wanted mail gives the bond back')
  await giveFeedback(b, message, 'ok')
  say(`${b.user} says "not spam", and ${b.domain} sends ${a.domain} a release.`)
  say(await wallet(a, 'free'))
}

async function revoke(isps: DemoIsps): Promise<void> {
  const { a, c } = isps
  const message = await write(a, c, 'Buy my book')
  const pledge = pledgeIn(message)
  say(`She reuses bond ${short(pledge.bond)} for ${c.user}, with ${pledge.releases.length} release inside.`)
  say(await checked(c, message, 'pass'))

  heading('Spam costs the bond')
  await giveFeedback(c, message, 'spam')
  say(`${c.user} says "spam", and ${c.domain} gossips a revocation.`)
  const id = statementId({ kind: 'revocation', pledge })
  const all = Object.values(isps)
  await untilAllKnow(all, 'the revocation', ({ node }) => node.ledger.journal.read(id))
  say(`The revocation has reached ${all.map(({ domain }) => domain).join(', ')}.`)
  say(await wallet(a, 'revoked'))
  const { unpaid } = await write(a, c, 'Second edition')
  if (!unpaid) throw new Error('a revoked bond was pledged')
  say(`Her next message leaves unbonded: ${unpaid.detail}.`)
}

async function solveCaptcha({ b, c }: DemoIsps): Promise<void> {
  heading('A solved CAPTCHA is a bond too')
  const { captchas } = b.node
  const { id, picture, authority, serial } = must(await captchas.stock.handOut())
  say(`${b.domain} shows ${b.user} a ${picture.length}-byte picture from the authority ${short(authority)}.`)
  const guess = await captchas.solve(id, 'whatever', b.user)
  if (!(guess instanceof Refusal)) throw new Error('a wrong answer made a bond')
  say(`He tries WHATEVER, but ${guess.detail}.`)
  const answer = (await answerTo(b, serial)).toUpperCase()
  const bond = must(await captchas.solve(id, answer, b.user))
  say(`The demo has no eyes, so the authority tells it: ${answer}. That earns bond ${short(bond.id)}.`)
  const message = await write(b, c, 'Minutes')
  say(`He writes to ${c.user}, pledging bond ${short(pledgeIn(message).bond)}.`)
  say(await checked(c, message, 'pass'))
}

async function askInDoubt({ b }: DemoIsps, site: MailSite): Promise<void> {
  const [from, subject, score] = [STRANGER.address, 'Is the flat still free?', 6.2]
  async function found(address: string, folder: 'inbox' | 'junk') {
    await until(
      `${address} has mail in the folder "${folder}"`,
      async () => site.mailOf(address, folder).length > 0,
    )
    return PostalMime.parse(await buffer((site.mailOf(address, folder)[0] as Message).bytes()))
  }
  heading('The spam filter doubts an honest stranger')
  await site.receive(b.node, b.user, subject, score)
  say(`${from}, whose provider has no node, writes to ${b.user}: "${(await found(b.user, 'junk')).subject}"`)
  say(`A stand-in for the spam filter gives it ${score}, where ${JUNK_FROM} is junk, so it lands in Junk.`)
  const notice = await found(from, 'inbox')
  const link = /^http\S+/m.exec(notice.text ?? '')?.[0]
  if (!link) throw new Error('the notice has no link')
  say(
    `${b.domain} is at the level "${b.node.config.policy.level}", and SPF proves her, so she is told: "${notice.subject}"`,
  )
  if (site.mailOf(b.user, 'inbox').length > 0) throw new Error('unpaid mail left Junk')

  const api = publicApi(link)
  const stamp = await mint(await fetchOrder(api, from, undefined))
  if (!(await deposit(api, [stamp]))[0]?.accepted) throw new Error('her stamp was refused')
  say(`She follows its link, and mints ${stamp}`)
  const lifted = await found(b.user, 'inbox')
  const result = /x-poebond=pass/.exec(
    lifted.headers.find(({ key }) => key === 'authentication-results')?.value ?? '',
  )
  if (!result || lifted.subject !== subject) throw new Error('the inbox has no paid copy of her message')
  say(`Her message reaches his inbox without the filter's mark: ${result[0]}`)
}

async function convict(isps: DemoIsps): Promise<void> {
  const { a, b, c, rogue } = isps
  heading('A rogue pledges one bond twice')
  const stamp = await mintBond(rogue)
  const messages = [await cheat(rogue, a, 'Act now', stamp), await cheat(rogue, b, 'Act now', stamp)] as const
  const [first, second] = [pledgeIn(messages[0]), pledgeIn(messages[1])]
  say(
    `${rogue.domain} pledges bond ${short(first.bond)} to ${a.domain} and bond ${short(second.bond)} to ${b.domain}.`,
  )
  const start = performance.now()
  const verdicts = await Promise.all([checked(a, messages[0]), checked(b, messages[1])])
  for (const verdict of verdicts) say(verdict)
  const convictAt = async ({ node }: DemoIsp) =>
    (await node.status()).convicted.find(({ key }) => key === first.origin)
  await untilAllKnow([a, b, c], 'the conviction', convictAt)
  const elapsed = Math.round(performance.now() - start)
  say('Nobody complains, but their sightings meet, and the two signatures are proof.')
  say(
    `${c.domain}, which it never mailed, has ${(await convictAt(c))?.domain} convicted within ${elapsed} ms.`,
  )
  const fresh = await cheat(rogue, c, 'Last chance', await mintBond(rogue))
  say(`A new bond does not help it. ${await checked(c, fresh, 'fail')}`)
}

export async function invite({ a, b }: DemoIsps): Promise<void> {
  const [from, to] = [a, b].map(({ node }) => `--dir ${node.folder.path}`)
  heading('The nodes stay up until Ctrl-C. In another terminal, try:')
  say(`npx poebond status ${to}`)
  say(`npx poebond wallet mint ${a.user} --count 3 ${from}`)
  say(`printf 'From: ${a.user}\\n\\nHello\\n' | npx poebond mail bond --to ${b.user} ${from} > hello.eml`)
  say(`npx poebond mail check --to ${b.user} ${to} < hello.eml`)
  say(`npx poebond captcha next --out captcha.png ${from}`)
  say(`npx poebond captcha solve ID ANSWER --for ${a.user} ${from}`)
  heading(`Or open the console of ${b.domain}, to send a message, report it and set a rogue loose:`)
  say(`http://${(await b.node.status()).listeners.admin}/console/#token=${await b.node.folder.token()}`)
}

function pledgeIn(message: Message): Pledge {
  return must(parseBondHeader(must(message).values(BOND_FIELD)[0] ?? '')).pledge
}

async function checked(
  { node, domain }: DemoIsp,
  message: Message,
  expected?: 'pass' | 'fail',
): Promise<string> {
  const verdict = (await node.filter.check(message))[0]?.verdict
  const said = `x-poebond=${verdict?.result}${verdict && 'reason' in verdict ? ` (${verdict.reason})` : ''}`
  if (expected && verdict?.result !== expected) throw new Error(`${domain} said ${said}`)
  return `${domain} checks the message: ${said}`
}

/** The user's wallet, once its one bond is in this state. */
async function wallet(isp: DemoIsp, state: 'free' | 'inUse' | 'revoked'): Promise<string> {
  await until(`the bond is ${state}`, async () => (await balanceOf(isp))[state] === 1)
  const { free, inUse, revoked } = await balanceOf(isp)
  return `Her wallet: ${free} free, ${inUse} in use, ${revoked} revoked`
}

/** Waits until `find` finds something at each of these ISPs. */
async function untilAllKnow(
  isps: DemoIsp[],
  what: string,
  find: (isp: DemoIsp) => Promise<unknown>,
): Promise<void> {
  for (const isp of isps) await until(`${isp.domain} knows of ${what}`, async () => Boolean(await find(isp)))
}

function heading(text: string): void {
  print(`\n${text}`)
}

function say(line: string): void {
  print(`  ${line}`)
}

function short(hash: string): string {
  return hash.slice(0, 8)
}
