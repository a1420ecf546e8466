/** What mail programs call the folder. Its subfolders count. */
const SENT =
  /(?:^|[./])(?:sent(?:[ _-]?(?:items|messages|mail))?(?:[ _-]\w{3}-\d+|[ _-]\d+)?|gesendete?(?: \w+)?|(?:[^./]+ )?envoyés|(?:elementos |itens )?enviad[oa]s|posta inviata|inviat[ai]|verzonden(?: items)?|skickat|(?:elementy )?wysłane|отправленные)(?:$|[./])/i

/** On disk a name is often in IMAP's form of UTF-7 (RFC 3501 section 5.1.3). */
export function isSentFolder(name: string): boolean {
  const decoded = name.replace(/&([\w+,]+)-/g, (_, run: string) =>
    new TextDecoder('utf-16be').decode(Buffer.from(run.replaceAll(',', '/'), 'base64')),
  )
  return SENT.test(decoded.normalize('NFC'))
}
