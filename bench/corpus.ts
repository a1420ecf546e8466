import { chmodSync } from 'node:fs'
import { note } from '../cli/output.ts'
import { fetchCorpus, type Sample } from './corpus/messages.ts'
import { HOST, type Replay, replay, subfolder } from './corpus/site.ts'
import type { Measurement } from './measure.ts'
import { startPrivateSpamAssassin } from './private-spamassassin.ts'
import { type Defer, scriptPath } from './process.ts'

/** One message in so many is replayed. */
const EVERY = Number(process.env.EVERY ?? 4)
const LEVEL = process.env.LEVEL ?? 'ask'
/** The default of `filter.doubt_until`. */
const DOUBT_UNTIL = 15

/** From worst to best, for the message. */
const PLACES = ['nowhere', 'junk', 'inbox']

/** SpamAssassin's public corpus through Postfix, SpamAssassin and Dovecot, without the node and with it. It needs root. */
export default async function (folder: string, defer: Defer): Promise<Measurement[]> {
  if (!Number.isInteger(EVERY) || EVERY < 1) throw new Error('EVERY must be a whole number, 1 or more')
  chmodSync(folder, 0o755)
  const samples = fetchCorpus(subfolder(folder, 'corpus'), EVERY)
  const filter = await startPrivateSpamAssassin(defer, {
    folder: subfolder(folder, 'spamassassin'),
    name: HOST,
    ourRules: scriptPath('../../contrib/spamassassin/poebond.cf'),
  })
  const alone = await replay(defer, subfolder(folder, 'alone'), samples, { filter })
  const beside = await replay(defer, subfolder(folder, 'beside'), samples, { filter, level: LEVEL })

  const copiesOf = ({ copies }: Replay, { name }: Sample) => copies.get(name) ?? []
  const placeOf = (run: Replay, one: Sample): string => copiesOf(run, one)[0]?.place ?? 'nowhere'
  const textOf = (run: Replay, one: Sample): string => copiesOf(run, one)[0]?.text ?? ''
  const gain = (one: Sample): number =>
    PLACES.indexOf(placeOf(beside, one)) - PLACES.indexOf(placeOf(alone, one))
  const scoreOf = (run: Replay, one: Sample): number =>
    Number(/^X-Spam-Status: \w+, score=(\S+)/m.exec(textOf(run, one))?.[1])
  const isDoubted = (one: Sample): boolean =>
    placeOf(beside, one) === 'junk' && scoreOf(beside, one) < DOUBT_UNTIL
  const asked = new Set(beside.asked)

  const count = (name: string, found: readonly Sample[]): Measurement => ({
    name,
    value: found.length,
    unit: 'messages',
  })
  function none(name: string, found: readonly Sample[]): Measurement {
    for (const one of found.slice(0, 10)) note(`${name}: ${one.name}`)
    return { ...count(name, found), atMost: 0 }
  }
  function figuresOf(kind: string, some: readonly Sample[]): Measurement[] {
    const inJunk = (run: Replay): Sample[] => some.filter((one) => placeOf(run, one) === 'junk')
    const senders = new Set(some.filter(isDoubted).map(({ sender }) => sender))
    return [
      count(kind, some),
      count(`${kind}: in Junk without the node`, inJunk(alone)),
      count(`${kind}: in Junk with it`, inJunk(beside)),
      count(`${kind}: doubted`, some.filter(isDoubted)),
      {
        name: `${kind}: senders asked`,
        value: [...senders].filter((one) => asked.has(one)).length,
        unit: '',
      },
    ]
  }
  const [wanted, spam] = [samples.filter(({ isSpam }) => !isSpam), samples.filter(({ isSpam }) => isSpam)]
  const inEitherRun = (isSo: (run: Replay, one: Sample) => boolean): Sample[] =>
    samples.filter((one) => isSo(alone, one) || isSo(beside, one))
  return [
    ...figuresOf('wanted', wanted),
    ...figuresOf('spam', spam),
    none(
      'wanted: in a worse place',
      wanted.filter((one) => gain(one) < 0),
    ),
    none(
      'spam: in a better place',
      spam.filter((one) => gain(one) > 0),
    ),
    none(
      'lost',
      inEitherRun((run, one) => copiesOf(run, one).length === 0),
    ),
    none(
      'doubled',
      inEitherRun((run, one) => copiesOf(run, one).length > 1),
    ),
    // Mail flows past a filter or a node that is down, and the two runs would then agree for no good reason.
    none(
      'not scored by SpamAssassin',
      inEitherRun((run, one) => Number.isNaN(scoreOf(run, one))),
    ),
    none(
      'not marked by the node',
      samples.filter((one) => !textOf(beside, one).includes('x-poebond=')),
    ),
    { name: 'notices sent', value: beside.asked.length, unit: '', atLeast: 1 },
  ]
}
