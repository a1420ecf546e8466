import { expect, test } from 'vitest'
import { SCENARIOS } from '../../simulations/catalogue.ts'
import { planOf } from '../../simulations/plan.ts'
import { formatScenarioFile, parseScenarioFile } from '../../simulations/scenario-file.ts'

function planIn(saved) {
  const { scenario, choices } = parseScenarioFile('mine.toml', Buffer.from(saved))
  return planOf(scenario, choices)
}

const CLEAN = 'scenario = "blast"\nisps = 1200\ncomplaint_rate = 0.007\nhardware = "gpu"\n'

test.for(SCENARIOS)('the template of $name reads back as the same plan', (scenario) => {
  const plan = planOf(scenario, [{ name: 'title', value: 'A "title"\n', place: '--set' }])
  expect(planIn(formatScenarioFile(plan))).toEqual(plan)
})

test.for([
  ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['no-break spaces', CLEAN.replaceAll(' ', '\u00a0')],
  ['a comment in Latin-1', Buffer.from(`${CLEAN}# café`, 'latin1')],
  ['capitals', CLEAN.toUpperCase()],
  ['other spellings', 'scenario = "blast"\n\nisps = "1_200"\ncomplaint-rate = "0.7 %"\nhardware = " GPU"'],
])('a file with %s reads as a clean one', ([, saved]) => {
  expect(planIn(saved)).toEqual(planIn(CLEAN))
  expect(planIn(saved).settings).toMatchObject({ isps: 1200, complaintRate: 0.007, hardware: 'gpu' })
})

test.for([
  ['', 'add a line such as scenario = "blast"'],
  ['scenario = "blsat"', 'line 1: there is no scenario "blsat". Did you mean blast?'],
  ['scenario = blast', /line 1: .*: scenario = blast/],
  [
    `${CLEAN}complant_rate = 1`,
    'line 5: complant_rate is not a setting of blast. Did you mean complaint_rate?',
  ],
  [`${CLEAN}loss = 2`, 'line 5: loss takes a number from 0 to 1, not 2.'],
  [`${CLEAN}loss = "1,5"`, 'line 5: loss takes a number from 0 to 1, not "1,5".'],
  [`${CLEAN}bonds = 1.5`, 'line 5: bonds takes a whole number'],
  [`${CLEAN}order = "any"`, 'line 5: order takes one of bond, isp, staggered'],
  [`${CLEAN}read_median_hours = 99`, 'read_mean_hours takes a number no less than read_median_hours'],
  [Buffer.from(`${CLEAN}title = "#1 café"`, 'latin1'), 'line 5: this is not UTF-8'],
  [`${CLEAN}ISPS = 5`, 'ISPS is set twice'],
  [`${CLEAN}[network]\nloss = 0`, 'line 5: a scenario file has no sections'],
  [`${CLEAN}loss = 2\nhops = 1`, /hops is not a setting.*\n.*loss takes/],
])('a mistake is named: %#', ([saved, message]) => {
  expect(() => planIn(saved)).toThrow(message)
})
