import type { SiteFolders } from './dovecot-config.ts'

const HEADING = '# Written by "poebond setup dovecot", which overwrites it.'

/** The extensions that the scripts require, besides those that the IMAPSieve plugin brings. */
export const STANDARD_EXTENSIONS = ['variables', 'environment', 'fileinto', 'mailbox']
export const DOVECOT_EXTENSIONS = ['vnd.dovecot.execute', 'vnd.dovecot.environment']

export const REPORT_SOCKET = 'poebond-report'

/** Without this comparator, Dovecot 2.3 makes the test case-sensitive. */
const STRING = 'string :comparator "i;ascii-casemap"'

const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`
const variable = (name: string): string => `\${${name}}`

function list(texts: readonly string[]): string {
  const whole = [...new Set(texts)].map(quoted).join(', ')
  return whole.length < 100 ? `[${whole}]` : `[\n    ${whole.replace(/(.{70,}?",) (?=")/g, '$1\n    ')}]`
}

/** Sieve ignores case only in ASCII letters, so other letters are listed in each usual case. */
function inEachCase(names: readonly string[]): string[] {
  const folded = (name: string): string => name.replace(/[A-Z]/g, (letter) => letter.toLowerCase())
  const capitalised = (name: string): string => name.replace(/^./, (first) => first.toUpperCase())
  return names
    .flatMap((name) => [name, name.toLowerCase(), name.toUpperCase(), capitalised(name)])
    .map(folded)
}

/**
 * `execute` runs at once, so a delivery is queued before its message can be moved. As a test it cannot fail the script,
 * and it leaves the message to the scripts that follow.
 */
function report(what: string, by: string): string {
  return `if execute :pipe ${quoted(REPORT_SOCKET)} ${list([what, by, variable('user')])} {}`
}

/** It runs before the site's own scripts, any of which may end the sequence. */
export function arrivalScript(domain: string, filterStars: number): string {
  const own = [variable('user'), `${variable('user')}@${domain}`].map((mailbox) => `*; for=${mailbox}`)
  const verdict = `
# The spam filter is sure of it. SpamAssassin writes a star for each point, as does Rspamd's x-spam-level.
if header :contains "X-Spam-Level" "${'*'.repeat(filterStars)}" {
  ${report('spam', 'filter')}
}
`
  return `${HEADING}
require ["vnd.dovecot.execute", "vnd.dovecot.environment", "environment", "variables"];

if environment :matches "vnd.dovecot.username" "*" { set "user" "${variable('1')}"; }

# The node asks to be told which mailbox this reached: always, or if that is not the one that it expects.
if anyof (
  header :matches "POE-Delivery" "*; report",
  allof (header :contains "POE-Delivery" "; for=", not header :matches "POE-Delivery" ${list(own)})
) {
  ${report('delivered', 'recipient')}
}
${filterStars > 0 ? verdict : ''}`
}

export function junkScript({ prefixes: [prefix = ''], flagged }: SiteFolders, fileFlagged = false): string {
  const marks = ['header :is "POE-Junk" "yes"', 'header :is ["X-Spam", "X-Spam-Flag"] "yes"']
  const declared = flagged('Junk')
  const folders =
    declared.length > 0 ? declared : ['Junk', 'Spam', ...JUNK_NAMES].map((name) => prefix + name)
  const choices = [...new Set(folders)]
    .map(quoted)
    .map((name) => `if mailboxexists ${name} { fileinto ${name}; }`)
  return `${HEADING}
require ["fileinto", "mailbox"];

# Mail from a blocked sender, or held mail that nobody paid for. Only the node can have written this field.
if ${fileFlagged ? `anyof (${marks.join(', ')})` : marks[0]} {
  ${choices.join('\n  els')}
  else { fileinto :create ${quoted(folders[0] ?? '')}; }
}
`
}

export function moveScript({ prefixes, separators, flagged }: SiteFolders): string {
  const roots = [...new Set([...prefixes.filter(Boolean), ...separators.map((one) => `INBOX${one}`)])]
  const bare = (name: string): string => name.slice(roots.find((root) => name.startsWith(root))?.length ?? 0)
  const junk = inEachCase([...flagged('Junk').map(bare), ...JUNK_NAMES])
  const declared = ['Trash', 'Drafts', 'Sent'].flatMap(flagged).map(bare)
  const unwanted = [...junk, ...inEachCase([...declared, ...UNWANTED_NAMES])]
  const between = (names: readonly string[]): string[] =>
    separators.flatMap((one) => names.map((name) => one + name + one))
  const inRoots = list(roots.map((root) => `${root.replace(/[*?\\]/g, '\\$&')}*`))
  const read = (name: string, item: string): string =>
    `if environment :matches "${item}" "*" { set "${name}" "${variable('1')}"; }
if ${STRING} :matches "${variable(name)}" ${inRoots} { set "${name}" "${variable('1')}"; }`
  const to = quoted(variable('to'))
  return `${HEADING}
require ["vnd.dovecot.execute", "vnd.dovecot.imapsieve", "imapsieve", "environment", "variables"];

if environment :matches "imap.user" "*" { set "user" "${variable('1')}"; }
${read('to', 'imap.mailbox')}
${read('from', 'vnd.dovecot.mailbox-from')}

if allof (environment :is "imap.cause" "COPY", ${STRING} :is ${quoted(variable('from'))} ${list(junk)}) {
  set "from_junk" "yes";
}

if ${STRING} :is ${to} ${list(junk)} {
  if not string :is "${variable('from_junk')}" "yes" { ${report('spam', 'recipient')} }
  stop;
}

# Throwing a message away says nothing in its favour. Nor does putting it in or under any of these.
if ${STRING} :contains ${to} ${list(inEachCase(TRASH_STEMS))} {
  stop;
}
if ${STRING} :contains ${list(between([variable('to')]))} ${list(between(unwanted))} {
  stop;
}

if string :is "${variable('from_junk')}" "yes" {
  ${report('ok', 'recipient')}
} elsif allof (environment :is "imap.cause" "APPEND", exists "POE-Delivery") {
  # Some programs move a message by uploading it again. The node knows whether this one was junk.
  ${report('ok', 'upload')}
}
`
}

// What mail programs call their folders. Many never set a special-use flag, or ask for one.

const namesIn = (text: string): string[] => text.trim().split(/\s*[,\n]\s*/)

/** A move to one of these costs the sender, so each is a whole name that can mean nothing else. */
const JUNK_NAMES = namesIn(`
  Junk, Spam, Junk E-mail, Junk Email, Junk Mail, Junk-E-Mail, Bulk Mail, Spamverdacht
  Indésirables, Courrier indésirable, Pourriel, Pourriels, Correo no deseado, No deseado, Correu brossa
  Posta indesiderata, Indesiderata, Lixo Eletrônico, Lixo eletrónico, Ongewenste e-mail, Ongewenst
  Skräppost, Søppelpost, Uønsket mail, Uønsket e-post, Uønsket post, Roskaposti, Wiadomości-śmieci, Niechciane
  Nevyžádaná pošta, Nevyžiadaná pošta, Levélszemét, E-mail nedorit, Önemsiz E-posta, Gereksiz E-posta
  Ανεπιθύμητα, Ανεπιθύμητη αλληλογραφία, Спам, Нежелательная почта, Небажана пошта, דואר זבל
  迷惑メール, 垃圾邮件, 垃圾郵件, 정크 메일, 스팸, 스팸함, Thư rác
`)

/**
 * A folder with any of these within its name may be a trash. To miss a "not spam" costs little, and to trust a spammer
 * who was only thrown away costs much, so these are stems, and many.
 */
const TRASH_STEMS = namesIn(`
  trash, delete, recycle, wastebasket, waste bin, rubbish, garbage, discard, expunge
  corbeille, supprimé, supprime, papierkorb, gelöscht, geloescht, papelera, paperera, eliminad, eliminat, borrad, suprimit
  cestino, lixeira, lixo, excluíd, excluid, apagad, reciclagem, prullenbak, prullenmand, verwijderd, zakarrontzi
  papperskorg, borttag, raderad, papirkurv, papirkorg, slettet, slettede, roskakori, poistetut, ruslafata, prügikast, kustutatud
  kosz, usunięt, koš, odstraněn, odstránen, smazan, kuka, lomtár, törölt, coș, coş, gunoi, șterse, şterse
  smeće, smeti, otpad, obrisan, izbrisan, šiukšl, ištrint, miskaste, atkritne, izdzēst, çöp, silinmiş, silinen, sampah, dihapus
  thùng rác, đã xóa, корзин, удален, удалён, кошик, смітник, видален, кошче, изтрит, отпад, смеће
  κάδος, απορρίμ, διαγραμμέν, אשפה, שנמחקו, المهملات, المحذوف, زباله, حذف, ถังขยะ, ที่ถูกลบ, ट्रैश, कचरा, हटाए
  ゴミ箱, ごみ箱, 削除, 删除, 刪除, 废件箱, 废纸篓, 垃圾桶, 垃圾箱, 回收, 휴지통, 지운, 삭제
`)

/** Whole names of other folders that a message may reach without being wanted. */
const UNWANTED_NAMES = namesIn(`
  Bin, Kos, Drafts, Draft, Templates, Outbox, Sent, Sent Items, Sent Messages, Sent Mail, sent-mail
  Brouillons, Envoyés, Éléments envoyés, Entwürfe, Gesendet, Gesendete Elemente, Gesendete Objekte
  Borradores, Enviados, Elementos enviados, Bozze, Posta inviata, Rascunhos, Itens Enviados, Concepten, Verzonden items
  Черновики, Отправленные
`)
