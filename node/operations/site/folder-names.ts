/** What mail programs call their folders. Many never set a special-use flag, or ask for one. */

const names = (text: string): string[] => text.trim().split(/\s*[,\n]\s*/)

/** A move to one of these costs the sender, so each is a whole name that can mean nothing else. */
export const JUNK_NAMES = names(`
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
export const TRASH_STEMS = names(`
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
export const UNWANTED_NAMES = names(`
  Bin, Kos, Drafts, Draft, Templates, Outbox, Sent, Sent Items, Sent Messages, Sent Mail, sent-mail
  Brouillons, Envoyés, Éléments envoyés, Entwürfe, Gesendet, Gesendete Elemente, Gesendete Objekte
  Borradores, Enviados, Elementos enviados, Bozze, Posta inviata, Rascunhos, Itens Enviados, Concepten, Verzonden items
  Черновики, Отправленные
`)
