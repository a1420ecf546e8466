import { parseHTML } from 'linkedom'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { findScenario } from '../../simulations/catalogue.ts'
import { defencesOf, planOf } from '../../simulations/plan.ts'
import { formatReport } from '../../simulations/report/html.ts'
import { formatTable, jsonOf } from '../../simulations/report/text.ts'
import { count } from '../../simulations/settings.ts'
import { play } from './play.ts'

async function studyOf(scenario, given, trafficSamples = []) {
  const plan = planOf(
    scenario,
    Object.entries(given).map(([name, value]) => ({ name, value, place: '--set' })),
  )
  const column = async (defence) => {
    const runs = plan.seeds.map((seed) => scenario.run({ settings: plan.settings, defence, seed }))
    return { name: defence, outcomes: await Promise.all(runs) }
  }
  return { plan, columns: await Promise.all(defencesOf(scenario).map(column)), trafficSamples }
}

const pageOf = (study) => parseHTML(formatReport(study)).document
const texts = (page, selector) => [...page.querySelectorAll(selector)].map((element) => element.textContent)

test('the report stands alone, draws its charts for both layouts, and keeps a title as text', async () => {
  const title = '</title><script>alert(1)</script>'
  const sample = {
    defence: 'full',
    isps: 4,
    outcome: await play('traffic', 'full', { isps: 4, messages: 30 }),
  }
  const page = pageOf(await studyOf(findScenario('blast'), { isps: 6, bonds: 10, seeds: 2, title }, [sample]))
  expect(texts(page, 'h1')).toEqual([title])
  expect(page.querySelectorAll('script, link, [src], [href]').length).toBe(0)
  for (const layout of ['wide', 'narrow']) {
    const [cost, fate, time, spread, gossip] = texts(page, `.${layout} svg`)
    expect(cost).toMatch(/1 h.*346 s/s)
    expect(fate).toContain('60 of 60 read')
    expect(time).toContain('never')
    expect(spread).toContain('95%')
    expect(gossip).toContain('10,000')
  }
  expect(page.toString()).not.toMatch(/NaN|undefined|Infinity/)
})

test("the patient spammer's report says that the attack pays, and what would stop it", async () => {
  const study = await studyOf(findScenario('patient'), { isps: 2, bonds: 5, days: 20, domainBits: 31 })
  expect(formatTable(study).replaceAll('\n', ' ')).toMatch(
    /this attack pays.*To reach 346 s, 49% of the spam must be/,
  )
  expect(texts(pageOf(study), '.wide svg')[1]).toContain('49% revoked')
})

test('a scenario of another scheme brings its own settings, defences and figures', async () => {
  const toll = {
    name: 'toll',
    summary: 'Every message pays a toll.',
    settings: z.object({ letters: count(1, 99, 10, 'Letters') }),
    defences: { none: 'No toll.', local: 'A toll of a dollar.' },
    gossips: false,
    figures: { paid: { label: 'tolls paid', unit: 'dollars' } },
    run: async ({ settings, defence }) => ({
      honestConvicted: 0,
      paid: defence === 'none' ? 0 : settings.letters,
    }),
    conclude: ({ paid }) => `${paid} were paid.`,
  }
  const study = await studyOf(toll, { letters: 7 })
  expect(formatTable(study)).toMatch(/letters = 7, seed 1\s+none +local\ntolls paid +\$0 +\$7.00/)
  expect(jsonOf(study)).toMatchObject({ scenario: 'toll', defence: 'local', paid: 7 })
  expect(texts(pageOf(study), 'h2, dd')).toEqual([
    'No toll.',
    'A toll of a dollar.',
    'Every figure',
    'Run it again',
  ])
  await expect(studyOf(toll, { defence: 'paper' })).rejects.toThrow('defence takes only none, local in toll')
})

test('"never" has the longest bar, and a domain stamp that can be spread thin deters nobody', async () => {
  const study = await studyOf(findScenario('blast'), { isps: 6, bonds: 10 })
  const [cost, , time] = pageOf(study).querySelectorAll('.wide svg')
  const widths = (chart) =>
    [...chart.querySelectorAll('[aria-label=bar] path')].map((bar) =>
      Number(/H([\d.]+)/.exec(bar.getAttribute('d'))[1]),
    )
  expect(widths(time)[0]).toBeGreaterThan(widths(time).at(-1))
  expect(widths(cost).at(-1)).toBeGreaterThan(widths(cost)[1])
  expect(cost.textContent).toContain('117 s without the domain stamp')
  expect(formatTable({ ...study, columns: study.columns.slice(0, 2) }).replaceAll('\n', ' ')).toMatch(
    /down to 117 s.*this attack pays/,
  )
})
