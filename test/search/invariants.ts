// What must hold after every step. Each rule answers with a sentence on how it is broken, or with nothing.
import { isPoolBacking } from '../../bonds/bond.ts'
import { conflict, sameBond } from '../../bonds/conflict.ts'
import { checkDeliverable, SKEW } from '../../bonds/window.ts'
import { isConvicted, listConvicts } from '../../node/bonds/evidence/convictions.ts'
import { MAX_DELIVERIES } from '../../node/postage/postage.ts'
import { network } from './isp.ts'
import { forgedMail } from './steps.ts'

const pledgeOf = (mail) => mail.header.pledge

/** Whoever holds two signatures that conflict can convict, so it is a breach that they exist. */
async function noFraming(world) {
  const byHonest = ({ from }) => world.isps[from].isHonest
  const mail = world.mail.filter(byHonest)
  for (const one of mail)
    for (const other of [...mail, ...world.surrenders.filter(byHonest)])
      if (conflict(network, pledgeOf(one), other.surrender ?? pledgeOf(other)))
        return `the honest pledge ${one.name} conflicts with the ${other.surrender ? 'surrender' : 'pledge'} ${other.name}`
  if (!world.statements.some(({ statement }) => statement.kind === 'conviction')) return undefined
  const keys = world.honest.flatMap(({ signers }) => signers.map(({ key }) => key))
  for (const judge of world.honest)
    if ((await listConvicts(judge.node.store)).some(({ key }) => keys.includes(key)))
      return `${judge.name} has convicted an honest key`
}

/**
 * A pledge is good if nobody had revoked its bond when it was made. It must pass whenever it may arrive, or arrive again,
 * unless its own receiver has taken the bond.
 */
async function goodMailPasses({ mail, isps }) {
  for (const one of mail.filter(
    ({ wasGood, isReleased, arrivals = 0 }) => wasGood && !isReleased && arrivals < MAX_DELIVERIES,
  )) {
    const [from, to, pledge] = [isps[one.from], isps[one.to], pledgeOf(one)]
    if ([from, to].some((isp) => !isp.isHonest || isp.state.hasHadWrongClock)) continue
    if (mail.some((other) => other.isRevoked && other.to === one.to && sameBond(pledgeOf(other), pledge)))
      continue
    if (checkDeliverable(pledge.window, to.now)) continue
    const { refusal } = await to.node.ledger.check(one)
    if (refusal && refusal.reason !== 'blocked')
      return `${one.name} would fail at ${to.name} as ${refusal.reason}`
  }
}

/** Tries a new pledge of each bond whose revocation an ISP has read, without recording it. */
async function revokedBondsFail(world) {
  for (const isp of world.honest.filter(({ name, state }) => name !== 'a' && !state.hasHadWrongClock))
    for (const [index, bond] of world.bonds.entries()) {
      if (!(isp.state.revoked[bond.id] < isp.now)) continue
      const { refusal } = await isp.node.ledger.check(
        forgedMail(world, world.isps.a, isp, bond, isp.now + SKEW),
      )
      if (!refusal)
        return `${isp.name} has read a revocation of bond ${index}, and a later pledge of it would pass`
    }
}

function lossesAreBounded(world) {
  const { atRisk, lost, tolled } = world.start.limits
  for (const loss of world.isps.a.isHonest ? world.losses : []) {
    const { complaints, tolls } = world.lossesOf(loss)
    if (complaints >= atRisk + lost || complaints + tolls >= atRisk + lost + tolled - 1)
      return `${loss.sender} has lost ${complaints} pool bonds to complaints and ${tolls} to tolls`
  }
}

function losersAreCutOff({ mail, start, isps }) {
  for (const { name, from, sender, header, lossesBefore } of mail) {
    if (!isps[from].isHonest || !isPoolBacking(header.backing)) continue
    if (lossesBefore.complaints >= start.limits.lost || lossesBefore.tolls >= start.limits.tolled)
      return `${sender} had lost the limit of pool bonds, and was given another for ${name}`
  }
}

/** It is enough that one half was sampled and is still open, if an honest ISP holds the other and has not released it. */
async function cheatsAreConvicted(world) {
  if (world.isDisturbed) return undefined
  const passed = world.mail.filter((mail) => mail.passed && world.isps[mail.to].isHonest)
  const held = [
    ...passed.filter((mail) => !mail.isReleased),
    ...world.surrenders.filter(({ keptBy }) => keptBy),
  ]
  for (const one of passed) {
    const pledge = pledgeOf(one)
    if (one.passed === 'unsampled' || pledge.window.until <= world.now) continue
    const other = held.find((half) => conflict(network, pledge, half.surrender ?? pledgeOf(half)))
    if (!other) continue
    const findUnaware = async ({ honest }) => {
      for (const isp of honest) if (!(await isConvicted(isp.node.store, pledge.origin))) return isp
    }
    if (!(await findUnaware(world))) continue
    const atRest = await world.copy()
    await atRest.rest()
    const unaware = await findUnaware(atRest)
    return (
      unaware && `${one.name} conflicts with ${other.name}, and at rest ${unaware.name} has convicted nobody`
    )
  }
}

const RULES = {
  'no framing': noFraming,
  'good mail passes': goodMailPasses,
  'revoked bonds fail': revokedBondsFail,
  'losses are bounded': lossesAreBounded,
  'losers are cut off': losersAreCutOff,
  'cheats are convicted': cheatsAreConvicted,
}

/** The first rule that is broken, and how. With `only`, no other rule is looked at. */
export async function findBreach(world, only) {
  for (const rule of only ? [only] : Object.keys(RULES)) {
    const how = await RULES[rule](world)
    if (how) return { rule, how }
  }
}
