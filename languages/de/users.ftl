# A model made this translation from the English. No native speaker has checked it.

users-title = Ihre zurückgehaltenen E-Mails und Absender
users-ask-lead = Sehen Sie, was auf Sie wartet, und wählen Sie, wem Sie vertrauen. Der Link zu Ihrer Seite kommt per E-Mail.
users-ask-address = Ihre Adresse
users-ask-example = name@{ $domain }
users-ask-send = Link senden
users-asked = Wenn es dieses Postfach gibt, ist der Link unterwegs. Pro Tag werden höchstens drei gesendet.
users-lead = Diese Seite ist für { $address }. Wer den Link hat, kann sie benutzen. Geben Sie ihn deshalb nicht weiter.
users-search = Nur Absender zeigen, deren Adresse dies enthält
users-find = Suchen
users-show-all = Alle zeigen
users-found = Ihre Suche findet { $count } davon.
users-more =
    { $count ->
        [one] Es gibt einen weiteren Eintrag. Benutzen Sie die Suche oben.
       *[other] Es gibt { $count } weitere Einträge. Benutzen Sie die Suche oben.
    }

## Held mail

users-waiting = Wartet auf Sie ({ $count })
users-nothing = Es wartet nichts.
users-waiting-junk = Diese Nachrichten werden zurückgehalten. Wenn niemand etwas tut, kommt jede zur angegebenen Zeit in den Spam-Ordner.
users-waiting-deliver = Diese Nachrichten werden zurückgehalten. Wenn niemand etwas tut, wird jede zur angegebenen Zeit zugestellt.
users-waiting-discard = Diese Nachrichten werden zurückgehalten. Wenn niemand etwas tut, wird jede zur angegebenen Zeit gelöscht.
users-release = Freigeben
users-release-means = Sie erhalten nur diese Nachricht. Die nächste des Absenders kann wieder zurückgehalten werden.
users-allow = Vertrauen
users-allow-means = Sie erhalten diese Nachricht und spätere, die nachweislich vom selben Absender oder von derselben Liste kommen.
users-refuse = Blockieren
users-refuse-means = Diese Nachricht und spätere gleicher Herkunft werden als Spam behandelt.
users-allow-list = Der Liste vertrauen
users-refuse-list = Liste blockieren
users-no-subject = (kein Betreff)
users-no-sender = (kein Absender)
users-from = Von { $sender }
users-from-list = Von { $sender }, über die Liste { $list }
users-from-alias = Von { $sender }, an { $alias }
users-from-list-alias = Von { $sender }, über die Liste { $list }, an { $alias }
users-unproven = Nichts beweist, dass sie wirklich von diesem Absender kommt.
users-unproven-author = Die Liste ist nachgewiesen, der Verfasser aber nicht.
users-times = Eingang: { $since }. Wartet bis: { $until }.
users-bound-list = { $list } (gesendet von { $sender })

## What was done

users-done-release = Die Nachricht „{ $subject }“ ist auf dem Weg zu Ihnen.
users-done-refuse = Die Nachricht „{ $subject }“ wird hier nicht mehr gezeigt.
users-trusted-sender = Sie vertrauen jetzt { $name }.
users-trusted-unproven = Sie vertrauen jetzt { $name }. Diese Nachricht hat ihren Absender aber nicht nachgewiesen. Solche Nachrichten können weiter zurückgehalten werden.
users-trusted-domain = Sie vertrauen jetzt allen Adressen bei { $name }.
users-trusted-list = Sie vertrauen jetzt der Liste { $name }.
users-trusted-forwarder = Sie vertrauen jetzt den E-Mails, die { $name } weiterleitet.
users-blocked-sender = Sie haben { $name } blockiert.
users-blocked-unproven = Sie ist vielleicht gefälscht. Deshalb haben Sie nur E-Mails blockiert, die den Namen { $name } ohne Nachweis benutzen. E-Mails, die nachweislich von dieser Adresse kommen, betrifft das nicht.
users-blocked-domain = Sie haben die Adressen bei { $name } blockiert.
users-blocked-subdomains = Sie haben die Adressen bei { $name } und bei allen Subdomains davon blockiert.
users-blocked-list = Sie haben die Liste { $name } blockiert.
users-offer-domain = Manche Newsletter benutzen jedes Mal eine neue Adresse. In diesem Fall können Sie allen Adressen bei { $name } vertrauen. Tun Sie das nicht, wenn dort jeder eine Adresse bekommen kann.
users-allow-domain = Der ganzen Domain vertrauen
users-done-forget = { $name } steht nicht mehr auf dieser Liste.
users-done-unblock = Ihre Blockierung von { $name } ist aufgehoben.
users-done-strict = E-Mails von Fremden warten jetzt hier, bis diese eine kleine Aufgabe erledigt haben. Andere unbekannte E-Mails kommen in den Spam-Ordner.
users-done-usual = Sie haben jetzt denselben Schutz wie die anderen hier.
users-done-open = Sie haben Ihren Posteingang für { $minutes } Minuten geöffnet. Fordern Sie jetzt Ihren Code an.
users-done-close = Ihr Posteingang ist wieder geschlossen.
users-done-digest-on = Sie erhalten künftig die Übersicht.
users-done-digest-off = Sie erhalten die Übersicht nicht mehr.

## Protection

users-protection = Ihr Schutz
users-protection-filtered = Über E-Mails von Fremden entscheidet der Spamfilter.
users-protection-asked = Über E-Mails von Fremden entscheidet der Spamfilter. Wählt er den Spam-Ordner und ist sich nicht sicher, kann der Absender die E-Mail mit einer kleinen Aufgabe in Ihren Posteingang verschieben.
users-protection-stopped = E-Mails von Fremden erreichen Ihren Posteingang erst, wenn der Absender eine kleine Aufgabe erledigt hat.
users-protection-strict = Ihr Schutz ist streng. E-Mails von Fremden warten auf dieser Seite, bis diese eine kleine Aufgabe erledigt haben. Newsletter, Belege und Codes von Absendern, denen Sie noch nicht vertrauen, kommen in den Spam-Ordner. Antworten auf Ihre eigenen E-Mails kommen weiter an.
users-open-until = Ihr Posteingang ist offen bis { $time }. Jede E-Mail, die ihre Herkunft nachweist, erreicht ihn.
users-open-about = Erwarten Sie einen Code oder einen Link zum Anmelden? Öffnen Sie zuerst Ihren Posteingang, und fordern Sie ihn dann an.
users-strict-about = Bei strengem Schutz warten E-Mails von Fremden auf dieser Seite, bis diese eine kleine Aufgabe erledigt haben. Newsletter, Belege und Codes kommen in den Spam-Ordner, bis Sie den Absendern vertrauen.
users-open = Posteingang für { $minutes } Minuten öffnen
users-close = Posteingang schließen
users-strict = Strengen Schutz einschalten
users-usual = Strengen Schutz ausschalten

## Trusted and blocked senders

users-trusted = Vertrauenswürdig ({ $count })
users-trusted-about = E-Mails dieser Absender werden nicht zurückgehalten, wenn sie ihre Herkunft nachweisen.
users-blocked = Blockiert ({ $count })
users-blocked-about = E-Mails dieser Absender werden als Spam behandelt und hier nicht gezeigt, solange sie warten.
users-note-domain = ganze Domain
users-note-list = Mailingliste
users-note-forwarder = Weiterleitung
users-note-wrote = von Ihnen angeschrieben
users-note-wanted = als „kein Spam“ markiert
users-note-unproven = nur E-Mails ohne Nachweis des Absenders
users-remove = Entfernen
users-remove-named = Entfernen: { $name }
users-add = Zu Ihren Listen hinzufügen
users-domain-entries = Für alle bei { $domain } gelten weitere Absender als vertrauenswürdig oder blockiert. Ihre eigenen Listen haben Vorrang.
users-add-kind = Was Sie hinzufügen
users-kind-sender = Eine Adresse oder Domain
users-kind-list = Eine Mailingliste (List-Id)
users-kind-forwarder = Eine Weiterleitung (Domain)
users-add-name = Adresse oder Name
users-add-trusted = Als vertrauenswürdig hinzufügen
users-add-blocked = Als blockiert hinzufügen

## The digest, and the mail with the link

users-digest = Tägliche Übersicht
users-digest-is-on = Sie erhalten an jedem Tag, an dem es Neues gibt, eine Liste der wartenden Nachrichten.
users-digest-is-off = Sie können an jedem Tag, an dem es Neues gibt, eine Liste der wartenden Nachrichten erhalten.
users-digest-on = Übersicht senden
users-digest-off = Übersicht abbestellen
users-digest-subject =
    { $count ->
        [one] 1 Nachricht wartet auf Sie
       *[other] { $count } Nachrichten warten auf Sie
    }
users-digest-about = { $site } hält diese E-Mails für { $address } zurück. Die Adressen und Betreffzeilen unten stammen von den Absendern, nicht von uns. Klammern wie [.] verhindern, dass daraus Links werden.
users-digest-from = Von: { $sender }
users-digest-from-unproven = Von: { $sender } (nicht nachgewiesen)
users-digest-line = Betreff: { $subject }
users-digest-until = Wartet bis: { $time }
users-digest-more =
    { $count ->
        [one] Es gibt eine weitere.
       *[other] Es gibt { $count } weitere.
    }
users-digest-how-to-stop = Wenn Sie diese Übersicht nicht mehr möchten, öffnen Sie den Link und wählen Sie „{ users-digest-off }“.
users-mail-asked = Jemand hat bei { $site } den Link zur Seite von { $address } angefordert. Wenn Sie das nicht waren, müssen Sie nichts tun.
users-mail-page = Auf dieser Seite können Sie zurückgehaltene E-Mails freigeben und Absendern vertrauen oder sie blockieren. Sie fragt nie nach einem Passwort:
users-mail-life = Der Link gilt { $days } Tage lang, für jeden, der ihn hat. Leiten Sie diese Nachricht nicht weiter.

## Why a form was refused

users-error-link = Dieser Link ist unvollständig. Kopieren Sie ihn ganz aus der Nachricht, oder fordern Sie unten einen neuen an.
users-error-expired = Dieser Link ist abgelaufen. Fordern Sie unten einen neuen an.
users-error-frozen = Dieses Konto ist gesperrt. Seine Seite ist deshalb geschlossen, und es wird kein neuer Link gesendet. Wenden Sie sich an Ihren E-Mail-Anbieter.
users-error-not-address = Das ist keine E-Mail-Adresse. Prüfen Sie Ihre Eingabe.
users-error-not-here = Diese Adresse hat hier kein Postfach. Geben Sie die Adresse ein, die Sie bei diesem Anbieter haben.
users-error-odd-address = An eine Adresse dieser Form werden keine Links gesendet. Schreiben Sie an die Adresse am Ende dieser Seite, um einen zu erhalten.
users-error-no-links = Links werden hier nicht per E-Mail gesendet. Schreiben Sie an die Adresse am Ende dieser Seite, um einen zu erhalten.
users-error-asking = Von hier wurden zu viele Links angefordert. Warten Sie einige Minuten.
users-error-gone = Diese Nachricht wartet nicht mehr.
users-error-no-sender = Diese Nachricht nennt keinen Absender. Sie können sie nur freigeben.
users-error-not-sender = Geben Sie eine vollständige Adresse ein, etwa anna@example.com, oder eine Domain, etwa example.com.
users-error-not-list = Geben Sie den Namen der Liste ein, etwa news.example.org. Er steht in der Kopfzeile „List-Id“ ihrer E-Mails.
users-error-not-forwarder = Geben Sie die Domain ein, die Ihre E-Mails weiterleitet, etwa example.org.
users-error-blocked-forwarder = Eine Weiterleitung lässt sich nicht blockieren. Entfernen Sie sie, dann werden ihre E-Mails wie die von Fremden behandelt.
users-error-forwarders = Sie können { $count } Weiterleitungen vertrauen. Entfernen Sie zuerst eine.
users-error-additions = Sie können { $count } Einträge pro Tag hinzufügen. Versuchen Sie es morgen wieder.
users-error-no-strict = Strenger Schutz ist hier nicht verfügbar.
