/** The defences' colours are Okabe and Ito's, which colour-blind readers can tell apart. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f4f0; --card: #fff; --ink: #1d2330; --muted: #626a78; --rule: #e2e1db;
  --none: #7d8490; --local: #c98400; --paper: #0072b2; --full: #00875f; --live: #a8508a;
  --bad: #c2372b; --read: #c2372b; --recalled: #a9b4c7; --caught: #8166b8; --refused: #3f4b61;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #12151b; --card: #1b2029; --ink: #e7e9ee; --muted: #9aa3b2; --rule: #2e3542;
    --none: #9aa3b2; --local: #e69f00; --paper: #56b4e9; --full: #35c79b; --live: #dd92bd;
    --bad: #ff8073; --read: #ff8073; --recalled: #5d6b85; --caught: #b39ce6; --refused: #c3cddf;
  }
}
body { margin: 0; background: var(--page); color: var(--ink); font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 916px; margin: 0 auto; padding: 48px 16px; }
header { margin-bottom: 28px; }
header p { margin: 0; color: var(--muted); }
h1 { margin: 0 0 4px; font-size: 40px; line-height: 1.2; letter-spacing: -0.02em; overflow-wrap: anywhere; }
h2 { margin: 0; font-size: 19px; }
.kicker { font-size: 13px; font-weight: 600; letter-spacing: 0.08em; text-transform: uppercase; }
.lead { font-size: 19px; }
header code { display: block; margin-top: 8px; color: var(--muted); }
code, pre { font: 13px/1.5 ui-monospace, monospace; }
section { margin: 16px 0; padding: 24px 28px; background: var(--card); border: 1px solid var(--rule);
  border-radius: 10px; break-inside: avoid; }
section > p { margin: 4px 0 0; color: var(--muted); font-size: 14px; }
.conclusion > p { margin: 0; color: inherit; font-size: 19px; }
.wide, .narrow, table { margin-top: 16px; }
.wide svg, .narrow svg { width: 100%; }
.narrow { display: none; max-width: 420px; }
.legend { display: flex; flex-wrap: wrap; gap: 4px 20px; margin: 14px 0 -6px; padding: 0; list-style: none;
  font-size: 14px; }
.swatch { display: inline-block; width: 10px; height: 10px; margin-right: 7px; border-radius: 3px; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 0 6px 20px; border-bottom: 1px solid var(--rule); text-align: right; }
tbody th { padding-left: 0; font-weight: 400; text-align: left; white-space: pre-wrap; }
tbody tr:last-child > * { border-bottom: 0; }
dl { display: grid; grid-template-columns: auto 1fr; gap: 2px 16px; margin: 16px 0 0; font-size: 14px; }
dt { font-weight: 600; }
dd { margin: 0; color: var(--muted); }
summary { margin-top: 12px; cursor: pointer; font-size: 14px; }
pre { overflow-x: auto; }
@media (max-width: 720px) {
  main { padding: 24px 10px; }
  header { padding: 0 6px; }
  section { padding: 16px; }
  h1 { font-size: 30px; }
  .lead, .conclusion > p, h2 { font-size: 17px; }
  .wide { display: none; }
  .narrow { display: block; }
  /* Each label takes a line of its own, so that no column is out of sight. */
  tr { display: flex; flex-wrap: wrap; padding: 5px 0; border-bottom: 1px solid var(--rule); font-size: 13px; }
  thead tr { position: sticky; top: 0; background: var(--card); }
  th, td { flex: 1 1 0; padding: 0 4px; border: 0; white-space: normal; }
  /* Ranges wrap, and would otherwise read as one line across the columns. */
  td:nth-child(n + 3) { box-shadow: inset 1px 0 var(--rule); }
  tr > :first-child { flex: 100%; padding: 0; color: var(--muted); }
}
`
