import { access, constants, stat, writeFile } from 'node:fs/promises'
import { dirname, resolve, sep } from 'node:path'
import { Fault, messageOf } from '../../base/fault.ts'
import type { Choice, Plan } from '../../simulations/plan.ts'
import type { Study, StudyOptions } from '../../simulations/study.ts'
import { command } from '../command.ts'
import { json, textFlag } from '../flags.ts'
import { EXIT, note, print } from '../output.ts'
import { askedToStop } from '../signals.ts'

/** The settings that have a flag of their own. The scenario checks their values, as it does a file's. */
const SETTING_FLAGS = {
  defence: textFlag('defence', 'Run only this defence: none, local, paper or full'),
  seed: textFlag('seed', 'The seed (default 1). The same seed gives the same output'),
  seeds: textFlag('seeds', 'Run this many seeds, and give ranges'),
  isps: textFlag('isps', 'The number of honest ISPs'),
  bonds: textFlag('bonds', "The main sender's bonds"),
  'complaint-rate': textFlag('complaint-rate', 'The chance that a reader complains (default 0.001)'),
  trace: textFlag('trace', 'For trace and cheapest: who wrote to whom, as a list or a Postfix log'),
  hardware: textFlag('hardware', 'Price the work on a cpu (default) or a gpu'),
}

function choicesIn(args: Record<string, unknown>, assignments: readonly string[]): Choice[] {
  const flagged = Object.keys(SETTING_FLAGS).filter((name) => args[name] !== undefined)
  const assigned = assignments.map((assignment) => {
    const [, name, value] = /^\s*([^=]+?)\s*=(.*)$/s.exec(assignment) ?? []
    if (name === undefined) throw new Fault('usage', `--set takes NAME=VALUE, not "${assignment}".`)
    return { name, value, place: '--set' }
  })
  return [...assigned, ...flagged.map((name) => ({ name, value: args[name], place: `--${name}` }))]
}

function cannotWrite(path: string): (error: unknown) => never {
  return (error) => {
    throw new Fault('usage', `Cannot write the report to ${path}: ${messageOf(error)}`)
  }
}

/** A long run should not end in finding that there is nowhere to put it. */
async function checkWritable(path: string): Promise<void> {
  const existing = await stat(resolve(path)).catch(() => undefined)
  if (existing?.isDirectory() || path.endsWith(sep))
    throw new Fault('usage', `--html takes the name of a file, not "${path}".`)
  await access(existing ? path : `${dirname(path)}${sep}`, constants.W_OK).catch(cannotWrite(path))
}

async function runPlans(plans: readonly Plan[], options: StudyOptions): Promise<Study[]> {
  const { runLiveStudy, runStudies } = await import('../../simulations/study.ts')
  const { withProgress } = await import('../progress.ts')
  const [plan] = plans as [Plan]
  const { live } = plan
  if (!live)
    return withProgress('Simulating {bar} {percentage}%', (progress) => runStudies(plans, options, progress))
  // Real nodes have a folder, which an interrupted run must not leave behind.
  const stopping = new AbortController()
  const { signal } = stopping
  void askedToStop().then(() => {
    note('Stopping the nodes. Interrupt again to leave at once.')
    stopping.abort()
  })
  return withProgress('Running real nodes {bar} {percentage}%', async (progress) => [
    await runLiveStudy(plan, live, progress, signal),
  ]).catch((error) => {
    throw signal.aborted ? new Fault('usage', 'Stopped before the run was over.') : error
  })
}

export default command({
  usage: 'simulate [scenario]',
  summary: 'Find what an attack costs, on the real ledger under virtual time',
  positionals: { scenario: { type: 'string', describe: 'A name from --list, or a TOML file' } },
  flags: {
    ...SETTING_FLAGS,
    set: {
      type: 'string',
      array: true,
      requiresArg: true,
      describe: 'Change any setting: NAME=VALUE. With VALUE,VALUE each is run in turn',
    },
    csv: {
      type: 'boolean',
      conflicts: 'json',
      describe: 'Print a row for each run, as a sweep does by default',
    },
    table: {
      type: 'boolean',
      conflicts: ['json', 'csv'],
      describe: 'Print a sweep as a table, with a column for each combination',
    },
    html: textFlag('html', 'Also write a report with charts to this file'),
    live: { type: 'boolean', describe: 'Play blast on real nodes on loopback, beside the model' },
    list: { type: 'boolean', describe: 'List the scenarios' },
    template: { type: 'boolean', describe: 'Print the scenario as a TOML file, with every setting' },
    json,
  },
  examples: [
    ['simulate blast --isps 100 --bonds 100', 'Compare the defences against a blast'],
    ['simulate patient --seeds 3 --html patient.html', 'Give ranges, and draw the charts'],
    ['simulate cheapest --set toll=0,0.25,0.5', 'Find the cheapest attack at each toll'],
    ['simulate cheapest --set level=watch,ask,strict --table', 'Compare the levels'],
    ['simulate trace --trace mail.log --set toll=0.5', 'Price the honest mail in a Postfix log'],
    ['simulate blast --live', 'Check the model against 50 real nodes'],
    ['simulate trickle --template > mine.toml', 'Start a scenario of your own'],
  ],
  async run(args) {
    const { formatCatalogue, formatCsv, formatSweepTable, formatTable, jsonOf } = await import(
      '../../simulations/report/text.ts'
    )
    if (args.list) {
      print(formatCatalogue(args.json))
      return EXIT.ok
    }
    if (!args.scenario) throw new Fault('usage', `Name a scenario or a TOML file.\n\n${formatCatalogue()}`)

    const { formatScenarioFile, openScenario } = await import('../../simulations/scenario-file.ts')
    const { livePlanOf, sweepOf } = await import('../../simulations/plan.ts')
    const { scenario, choices } = await openScenario(args.scenario)
    const chosen = [...choices, ...choicesIn(args, args.set ?? [])]
    const { names, plans } = args.live
      ? { names: [], plans: [livePlanOf(scenario, chosen)] }
      : sweepOf(scenario, chosen)
    const isSweep = names.length > 0
    if (args.template) {
      if (isSweep) throw new Fault('usage', 'A scenario file holds one value for each setting, and no sweep.')
      print(formatScenarioFile(plans[0] as Plan))
      return EXIT.ok
    }

    const { html } = args
    if (html !== undefined) await checkWritable(html)
    const studies = await runPlans(plans, {
      compare: !isSweep && (!args.json || !!html),
      sampleTraffic: !isSweep && !!html,
    })
    const [study] = studies as [Study]

    if (args.json) print(JSON.stringify(isSweep ? studies.map(jsonOf) : jsonOf(study)))
    else if (isSweep && args.table) print(formatSweepTable({ names, studies }))
    else print(isSweep || args.csv ? formatCsv({ names, studies }) : formatTable(study))
    if (html) {
      const { formatReport, formatSweepReport } = await import('../../simulations/report/html.ts')
      await writeFile(html, isSweep ? formatSweepReport({ names, studies }) : formatReport(study)).catch(
        cannotWrite(html),
      )
      note(`The report is in ${html}.`)
    }
    return EXIT.ok
  },
})
