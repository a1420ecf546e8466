# The notices that answer a message. Each message is one paragraph or a subject.

notice-held-subject = Your message to { $site } is waiting
notice-junked-subject = Your message to { $site } went to Junk
notice-refused-subject = Your message to { $site } was refused
notice-which-to = This is about the message that you sent to { $recipient } on { $date }.
notice-which = This is about the message that you sent to an address at { $site } on { $date }.
notice-held = It has not been delivered yet. To keep spam out, { $site } asks new senders to let their browser do a calculation. After that, the message can be delivered.
notice-junked = It was delivered, but our spam filter was not sure of it. So it is in the Junk folder, where it may not be seen. If you let your browser do a calculation, the message can go to the inbox.
notice-refused = It was not delivered. To keep spam out, { $site } asks new senders to let their browser do a calculation first.
notice-work-until = That takes about { $span }, and longer for many messages. The page asks for no password and no money. Open it before { $until }:
notice-if-unpaid-junk = If you do nothing, the message will later go to the recipient's Junk folder.
notice-if-unpaid-deliver = If you do nothing, the message will still be delivered, but later.
notice-if-unpaid-discard = If you do nothing, the message will later be deleted, unless its recipient asks for it.
notice-if-unpaid-stays = If you do nothing, the message stays in the Junk folder.
notice-send-again = Then send your message again.
notice-closing = If you did not send this message, you can ignore this notice. It was sent automatically. For help, write to { $help }.
notice-ask-for-bond = To get a bond, write to { $help }.
notice-own-message = This is about the message that you sent on { $date }.
notice-waits-subject = Your message is waiting for a bond
notice-waits = A bond shows other providers that your mail is not spam, and you have no free bond. Your message waits for one until { $until }, and is then sent without.
notice-unbonded-subject = You have no free bond
notice-unbonded = A bond shows other providers that your mail is not spam, and you have no free bond. Your message was sent without one, so it may be held or taken for junk.
notice-get-bond = Your browser can earn a bond by a calculation, and a bond can be used many times. The page asks for no password and no money:
notice-delayed-subject = Your message is delayed
notice-delayed = { $site } is recovering from a fault. The provider of one recipient takes only mail with a bond, and we cannot add one before { $from }. Their copy waits here until then. If it has no bond by { $until }, it is sent without, and may be refused.
notice-delayed-advice = You need not send it again. If it is urgent, reach them in another way. Your later mail may wait too. You get this notice once a day at most.
notice-help = This notice was sent automatically. For help, write to { $help }.
