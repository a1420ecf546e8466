# A model made this translation from the English. No native speaker has checked it.

notice-held-subject = Ihre Nachricht an { $site } wartet
notice-junked-subject = Ihre Nachricht an { $site } ist im Spam-Ordner
notice-refused-subject = Ihre Nachricht an { $site } wurde abgelehnt
notice-which-to = Es geht um Ihre Nachricht an { $recipient } vom { $date }.
notice-which = Es geht um Ihre Nachricht an eine Adresse bei { $site } vom { $date }.
notice-held = Sie wurde noch nicht zugestellt. Zum Schutz vor Spam bittet { $site } neue Absender, ihren Browser eine Berechnung ausführen zu lassen. Danach kann die Nachricht zugestellt werden.
notice-junked = Sie wurde zugestellt, aber unser Spamfilter war sich nicht sicher. Sie liegt deshalb im Spam-Ordner und wird dort vielleicht übersehen. Wenn Sie Ihren Browser eine Berechnung ausführen lassen, kann die Nachricht in den Posteingang gelangen.
notice-refused = Sie wurde nicht zugestellt. Zum Schutz vor Spam bittet { $site } neue Absender, ihren Browser zuerst eine Berechnung ausführen zu lassen.
notice-work-until = Das dauert etwa { $span }, bei vielen Nachrichten länger. Die Seite verlangt weder ein Passwort noch eine Zahlung. Öffnen Sie sie vor { $until }:
notice-if-unpaid-junk = Wenn Sie nichts tun, kommt die Nachricht später in den Spam-Ordner des Empfängers.
notice-if-unpaid-deliver = Wenn Sie nichts tun, wird die Nachricht trotzdem zugestellt, aber später.
notice-if-unpaid-discard = Wenn Sie nichts tun, wird die Nachricht später gelöscht, sofern der Empfänger sie nicht anfordert.
notice-if-unpaid-stays = Wenn Sie nichts tun, bleibt die Nachricht im Spam-Ordner.
notice-send-again = Senden Sie Ihre Nachricht danach noch einmal.
notice-closing = Wenn die Nachricht nicht von Ihnen stammt, können Sie diesen Hinweis ignorieren. Er wurde automatisch gesendet. Hilfe erhalten Sie bei { $help }.
notice-ask-for-bond = Ein Pfand erhalten Sie bei { $help }.
notice-own-message = Es geht um Ihre Nachricht vom { $date }.
notice-waits-subject = Ihre Nachricht wartet auf ein Pfand
notice-waits = Ein Pfand zeigt anderen Anbietern, dass Ihre E-Mail kein Spam ist. Sie haben kein freies Pfand. Ihre Nachricht wartet bis { $until } darauf und wird dann ohne Pfand gesendet.
notice-unbonded-subject = Sie haben kein freies Pfand
notice-unbonded = Ein Pfand zeigt anderen Anbietern, dass Ihre E-Mail kein Spam ist. Sie haben kein freies Pfand. Ihre Nachricht wurde ohne Pfand gesendet und kann deshalb zurückgehalten oder für Spam gehalten werden.
notice-get-bond = Ihr Browser kann durch eine Berechnung ein Pfand erarbeiten, das sich oft verwenden lässt. Die Seite verlangt weder ein Passwort noch eine Zahlung:
notice-delayed-subject = Ihre Nachricht verzögert sich
notice-delayed = { $site } erholt sich von einer Störung. Der Anbieter eines Empfängers nimmt nur E-Mails mit Pfand an, und wir können vor { $from } keines beifügen. Seine Kopie wartet so lange hier. Hat sie bis { $until } kein Pfand, wird sie ohne gesendet und möglicherweise abgelehnt.
notice-delayed-advice = Sie müssen sie nicht erneut senden. Wenn es eilt, nutzen Sie einen anderen Weg. Auch spätere E-Mails können warten. Diesen Hinweis erhalten Sie höchstens einmal am Tag.
notice-help = Dieser Hinweis wurde automatisch gesendet. Hilfe erhalten Sie bei { $help }.
