import { formatScenarioFile } from '../scenario-file.ts'
import type { Study } from '../study.ts'
import { costChart, fateChart, revocationChart } from './cost-charts.ts'
import { type Chart, colour, draw, WIDTHS } from './drawing.ts'
import { convictionChart, gossipChart, spreadChart } from './network-charts.ts'
import { STYLE } from './style.ts'
import { circumstances, conclusion, rowsOf } from './summary.ts'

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

function tableSection(study: Study): string {
  const heads = study.columns.map(({ name }) => `<th scope="col">${swatch(colour(name))}${name}</th>`)
  const rows = rowsOf(study).map((row) => {
    const [label, ...cells] = row.map(escaped)
    return `<tr><th scope="row">${label}</th>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr>`
  })
  return `<section>
<h2>Every figure</h2>
<table>
<thead><tr><td></td>${heads.join('')}</tr></thead>
<tbody>${rows.join('\n')}</tbody>
</table>
</section>`
}

/** One page that needs no script, no font and no other file. */
export function formatReport(study: Study): string {
  const { plan, columns } = study
  const charts = CHARTS.map((chart) => chart(study)).filter((chart) => chart !== undefined)
  const meanings = columns.map(
    ({ name }) =>
      `<dt>${swatch(colour(name))}${name}</dt><dd>${name === 'live' ? LIVE : escaped(plan.scenario.defences[name] ?? '')}</dd>`,
  )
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
<code>${escaped(circumstances(study))}</code>
</header>
<section class="conclusion">
<p>${escaped(conclusion(study))}</p>
<dl>${meanings.join('')}</dl>
</section>
${charts.map(chartSection).join('\n')}
${tableSection(study)}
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
