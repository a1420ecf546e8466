import { fileSpelling, type Plan, valuesOf } from '../plan.ts'
import { formatScenarioFile } from '../scenario-file.ts'
import type { Study, SweptStudies } from '../study.ts'
import {
  costChart,
  fateChart,
  pricesChart,
  revocationChart,
  sweptCostChart,
  sweptLabel,
} from './cost-charts.ts'
import { type Chart, colour, draw, WIDTHS } from './drawing.ts'
import { convictionChart, gossipChart, spreadChart } from './network-charts.ts'
import { STYLE } from './style.ts'
import { conclusion, describeRun, leadingColumn, rowsOf } from './summary.ts'

const CHARTS = [costChart, revocationChart, fateChart, convictionChart, spreadChart, gossipChart]

const LIVE = 'The same on real nodes, over TCP on loopback, in real time.'

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

function swatch(fill: string): string {
  return `<span class="swatch" style="background: ${fill}"></span>`
}

function chartSection({ title, caption, legend, plot }: Chart): string {
  const keys = legend?.map(([name, fill]) => `<li>${swatch(fill)}${escaped(name)}</li>`)
  const drawings = Object.entries(WIDTHS).map(
    ([layout, width]) =>
      plot && `<div class="${layout}" role="img" aria-label="${escaped(title)}">${draw(plot, width)}</div>`,
  )
  return `<section>
<h2>${escaped(title)}</h2>
<p>${escaped(caption)}</p>
${keys ? `<ul class="legend">${keys.join('')}</ul>` : ''}
${drawings.join('')}
</section>`
}

function tableSection(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  const lines = rows.map((row) => {
    const [label, ...cells] = row.map(escaped)
    return `<tr><th scope="row">${label}</th>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr>`
  })
  return `<section>
<h2>Every figure</h2>
<table>
<thead><tr><td></td>${heads.map((head) => `<th scope="col">${head}</th>`).join('')}</tr></thead>
<tbody>${lines.join('\n')}</tbody>
</table>
</section>`
}

export function formatReport(study: Study): string {
  const { plan, columns } = study
  const charts = CHARTS.map((chart) => chart(study)).filter((chart) => chart !== undefined)
  const meanings = columns.map(
    ({ name }) =>
      `<dt>${swatch(colour(name))}${name}</dt><dd>${name === 'live' ? LIVE : escaped(plan.scenario.defences[name] ?? '')}</dd>`,
  )
  const heads = columns.map(({ name }) => swatch(colour(name)) + name)
  const sections = `<section class="conclusion">
<p>${escaped(conclusion(study))}</p>
<dl>${meanings.join('')}</dl>
</section>
${charts.map(chartSection).join('\n')}
${tableSection(heads, rowsOf(study))}`
  return page(plan, describeRun(study), sections)
}

export function formatSweepReport(swept: SweptStudies): string {
  const { names, studies } = swept
  const [first] = studies as [Study]
  const charts = [pricesChart(swept), sweptCostChart(swept)].filter((chart) => chart !== undefined)
  const heads = studies.map((study) => escaped(sweptLabel(study, names)))
  const lists = names.map(
    (name) =>
      `${fileSpelling(name)} = ${[...new Set(studies.map((study) => valuesOf(study.plan)[name]))].join(', ')}`,
  )
  const table = tableSection(heads, rowsOf({ ...first, columns: studies.map(leadingColumn) }))
  return page(
    first.plan,
    `${lists.join('; ')}. The first: ${describeRun(first)}`,
    `${charts.map(chartSection).join('\n')}\n${table}`,
  )
}

/** One page that needs no script, no font and no other file. */
function page(plan: Plan, subtitle: string, sections: string): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(plan.title)}: poebond simulation</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<header>
<p class="kicker">poebond simulation</p>
<h1>${escaped(plan.title)}</h1>
<p class="lead">${escaped(plan.scenario.summary)}</p>
<code>${escaped(subtitle)}</code>
</header>
${sections}
<section>
<h2>Run it again</h2>
<p>Save the settings as a file, and give its name to <code>poebond simulate${plan.live ? ' --live' : ''}</code>.</p>
<details><summary>The scenario file</summary><pre>${escaped(formatScenarioFile(plan))}</pre></details>
</section>
</main>
</body>
</html>
`
}
