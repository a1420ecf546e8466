import yargs, { type Argv, type CommandModule } from 'yargs'
import { Fault } from '../base/fault.ts'
import { assertCanOpenDir } from './flags.ts'

/** By reader, in the order of `--help`. Each is the default export of `commands/<name>.ts`. */
const GROUPS = {
  'To try it out': 'demo testnet',
  'To set up a node': 'init setup doctor config run reload',
  'For the postmaster, day by day':
    'status explain report protect trust user spool streams complaint recall mail',
  'For the operator of a node': 'wallet toll peers conviction key backup restore store',
  'For senders': 'mint deposit check kernel ticket',
  'For those who run the optional schemes': 'captcha authority pennies',
  'For those who study the costs': 'cost simulate',
}
const COMMANDS = Object.values(GROUPS).flatMap((names) => names.split(' '))

const USAGE = '$0 <command>\n\nReusable proof-of-effort bonds that make spam expensive.'

async function load(name: string): Promise<CommandModule> {
  return (await import(`./commands/${name}.js`)).default
}

/** yargs has only one list of commands, so the groups are part of the usage. */
async function groupedUsage(): Promise<string> {
  const groups = Object.entries(GROUPS).map(async ([reader, names]) => {
    const rows = names
      .split(' ')
      .map(async (name) => `  $0 ${name.padEnd(10)}  ${(await load(name)).describe}`)
    return [`${reader}:`, ...(await Promise.all(rows))].join('\n')
  })
  return [USAGE, ...(await Promise.all(groups))].join('\n\n')
}

/** The parser for these words. It loads only the command that they name, if they name one. */
export async function commandLine(args: readonly string[]): Promise<Argv> {
  const named = COMMANDS.filter((name) => name === args[0])
  const isOverview = args.length === 1 && /^(?:--)?help$/.test(args[0] ?? '')
  const listed = named.length > 0 ? named : COMMANDS
  return yargs(args)
    .scriptName('poebond')
    .usage(isOverview ? await groupedUsage() : USAGE)
    .command(isOverview ? [] : await Promise.all(listed.map(load)))
    .middleware(assertCanOpenDir)
    .completion('completion', 'Print the completion script for $SHELL: bash, zsh or fish', complete)
    .demandCommand(1, 'Say which command to run.')
    .parserConfiguration({
      'parse-numbers': false,
      'parse-positional-numbers': false,
      'greedy-arrays': false,
    })
    .strict()
    .recommendCommands()
    .locale('en')
    .wrap(isOverview ? null : Math.min(110, process.stdout.columns ?? 110))
    .fail((message, error) => {
      throw message ? new Fault('usage', `${message}\nAdd --help to see the options and examples.`) : error
    })
}

type Offer = (words: string[]) => void
type Usual = (then: (error: Error | null, words?: string[]) => void) => void

/** The words that yargs would offer a shell, less the name that it gives a default command. */
function complete(_word: string, _args: unknown, usual: Usual, offer: Offer): void {
  usual((_error, words = []) => offer(words.filter((word) => !word.startsWith('$0'))))
}
